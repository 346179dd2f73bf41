"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable

# Text that already has apostrophes in front gets one more, so that the guard can be undone.
_FORMULA = re.compile(r"'*+(?:[\t\r\n]|\s*+[-=+@\uff0d\uff1d\uff0b\uff20])")


def write_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """None becomes an empty cell, and text that would run as a formula gets an apostrophe."""
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(map(_guarded, header))
    writer.writerows(map(_guarded, row) for row in rows)
    return output.getvalue()


def for_spreadsheets(text: str) -> bytes:
    """Without a byte-order mark, Excel garbles what is not ASCII."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _guarded(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    """The text that `write_csv` was given for this cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
