"""What a terminal can show: its width, and nothing that would steer it."""

import os
import re
import shutil
import sys
from typing import TextIO

_WIDEST_PROSE = 100
_BREAKS = re.compile(r"[\t\n\r]+")
# Control codes, the marks that reorder text, and halves of surrogate pairs.
_STEERING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line, on which whatever would steer a terminal is spelled out."""
    return _STEERING.sub(lambda found: ascii(found[0])[1:-1], _BREAKS.sub(" ", text))


def screen_width(stream: TextIO | None = None) -> int | None:
    """None for a file or a pipe."""
    stream = stream or sys.stdout
    if not stream.isatty():
        return None
    try:
        columns = os.get_terminal_size(stream.fileno()).columns
    except OSError:
        columns = 0
    return max(columns or shutil.get_terminal_size().columns, 20)


def prose_width() -> int:
    return min(screen_width() or _WIDEST_PROSE, _WIDEST_PROSE)


def warn(warning: object) -> None:
    _complain("warning", "yellow", warning)


def report_error(problem: object) -> None:
    _complain("error", "red", problem)


def _complain(word: str, colour: str, text: object) -> None:
    start, rest = f"{word}:", f" {printable(str(text))}"
    if not sys.stderr.isatty():
        print(start + rest, file=sys.stderr)
        return
    from sestudio.cli.console import draw, plain

    # On one line, so that a path in it can be copied.
    line = plain("").append(start, f"bold {colour}").append(rest)
    draw(line, line.cell_len, sys.stderr)
