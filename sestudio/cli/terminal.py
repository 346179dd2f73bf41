"""What a terminal can show: its width, colours and letters, and nothing that would steer it."""

import os
import re
import shutil
import sys
import unicodedata
from typing import TextIO

BOLD, FAINT = "1", "2"
RED, GREEN, YELLOW, BLUE = "31", "32", "33", "36"

_WIDEST_PROSE = 100
_BREAKS = re.compile(r"[\t\n\r]+")
# Control codes, the marks that reorder text, and halves of surrogate pairs.
_STEERING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line, on which whatever would steer a terminal is spelled out."""
    return _STEERING.sub(lambda found: ascii(found[0])[1:-1], _BREAKS.sub(" ", text))


def styled(text: str, style: str, stream: TextIO | None = None) -> str:
    return f"\x1b[{style}m{text}\x1b[0m" if text and style and _has_colour(stream) else text


def _has_colour(stream: TextIO | None) -> bool:
    # Of the consoles of Windows, only its Terminal understands the codes unasked.
    able = "WT_SESSION" in os.environ if os.name == "nt" else os.environ.get("TERM") != "dumb"
    return able and (stream or sys.stdout).isatty() and not os.environ.get("NO_COLOR")


def glyph(best: str, plain: str, stream: TextIO | None = None) -> str:
    """`best` where the stream can carry it."""
    return best if ((stream or sys.stdout).encoding or "").lower().startswith("utf") else plain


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


def cells(text: str) -> int:
    """How many columns the text takes: two for a Chinese letter, none for an accent."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.category(letter) in ("Mn", "Cf") for letter in text)


def padded(text: str, width: int, align: str = "<") -> str:
    space = " " * (width - cells(text))
    return space + text if align == ">" else text + space


def shortened(text: str, width: int) -> str:
    if cells(text) <= width:
        return text
    text = text[:width]
    while text and cells(text) > width - 3:
        text = text[:-1]
    return f"{text}..."


def warn(warning: object) -> None:
    _complain("warning", YELLOW, warning)


def report_error(problem: object) -> None:
    _complain("error", RED, problem)


def _complain(word: str, colour: str, text: object) -> None:
    start = styled(f"{word}:", f"{BOLD};{colour}", sys.stderr)
    print(start, printable(str(text)), file=sys.stderr)
