"""Values as they are written in a shell command or in Python, whatever a user put in them."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

_LINE_LENGTH = 88


def shell_word(text: str) -> str:
    """Characters that a page or a terminal would change are spelled out for `printf`."""
    if text.isprintable():
        return shlex.quote(text)
    spelled = "".join(
        letter
        if letter.isprintable() and letter not in "\\%-"
        else "".join(f"\\{byte:03o}" for byte in letter.encode(errors="surrogateescape"))
        for letter in text
    )
    return f'"$(printf {shlex.quote(spelled)})"'


def shell_command(words: Sequence[str], flags: Sequence[tuple[str, str]]) -> str:
    parts = [" ".join(map(shell_word, words)), *(f"{f} {shell_word(text)}" for f, text in flags)]
    line = " ".join(parts)
    return line if len(line) <= _LINE_LENGTH else " \\\n  ".join(parts)


def python_literal(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{python_literal(key)}: {python_literal(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(python_literal, value))}]"
    if isinstance(value, str) and '"' not in value:
        return f'"{repr(value)[1:-1]}"'
    return repr(value)


def python_call(start: str, arguments: Sequence[str], keywords: Mapping[str, Any]) -> str:
    """`start` and `arguments` are code already."""
    parts = [*arguments]
    for name, value in keywords.items():
        # An imported case may hold options of any name.
        plain = name.isidentifier()
        parts.append(f"{name}={python_literal(value)}" if plain else f"**{ ({name: value})!r}")
    line = f"{start}({', '.join(parts)})"
    if len(line) <= _LINE_LENGTH:
        return line
    return "\n".join([f"{start}(", *(f"    {part}," for part in parts), ")"])
