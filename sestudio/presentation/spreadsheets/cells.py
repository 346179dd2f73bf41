"""A table's cells as a sheet holds them: ECMA-376, part 1, section 18.3.1."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_col_to_name

from estimation.studies.report import Column, Scalar, Table

# Takes one of Excel's number formats, and gives the index of a cell style that has it.
StyleOf = Callable[[str], int]

# Excel's limits.
_MAX_TEXT_LENGTH = 32_767
_EXACT_BELOW = 10**15

_CUT = " … [cut to fit a cell]"
_NUMBER = re.compile(r" ?[-+]?[\d,]+(?:\.(\d+))?(e[-+]\d+)?(%?)")
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
# What XML cannot hold is spelled as _x001B_, and so is the start of whatever looks like that.
_SPELLED = re.compile("[\\x00-\\x08\\x0b-\\x1f\\ufffe\\uffff]|_(?=x[0-9a-fA-F]{4})")


def rows_xml(table: Table, first_row: int, style_of: StyleOf) -> str:
    """Rows are numbered from 1. Text is never taken for a formula, a link or a number."""
    numbers = [str(row) for row in range(first_row, first_row + len(table))]
    columns = [[f'<row r="{number}">' for number in numbers]]
    for position, column in enumerate(table.columns):
        start = f'<c r="{xl_col_to_name(position)}'
        contents = zip(numbers, _contents(column, style_of), strict=True)
        columns.append([rest and f'{start}{number}" {rest}</c>' for number, rest in contents])
    columns.append(["</row>"] * len(table))
    return "".join(map("".join, zip(*columns, strict=True)))


def _contents(column: Column, style_of: StyleOf) -> list[str]:
    """What follows each cell's address. An empty cell has nothing."""
    values, style = column.values.tolist(), column.style
    if column.values.dtype.kind == "f":
        return [
            f's="{style_of(number_format(value, style))}"><v>{value!r}</v>'
            if value is not None and math.isfinite(value)
            else ""
            for value in values
        ]
    contents = {value: _content(value, style, style_of) for value in dict.fromkeys(values)}
    return [contents[value] for value in values]


def _content(value: Scalar, style: str, style_of: StyleOf) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool):
        return f't="b"><v>{value:d}</v>'
    if isinstance(value, int) and is_exact(value):
        return f's="{style_of(number_format(value, style))}"><v>{value}</v>'
    text = _SPELLED.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(fitted(str(value))))
    return f't="inlineStr"><is><t xml:space="preserve">{text}</t></is>'


def is_exact(value: float) -> bool:
    """Whether Excel keeps the number. It rounds a long whole one, such as an id."""
    return isinstance(value, float) or abs(value) < _EXACT_BELOW


def number_format(value: float, style: str) -> str:
    """Excel's format for the digits that Python's `style` shows of this value."""
    if isinstance(value, int):
        return "#,##0" if style == ",d" else "0"
    return _format_like(format(value, style or ".4g").encode().translate(_ZEROS), "," in style)


@lru_cache(maxsize=1000)
def _format_like(sample: bytes, grouped: bool) -> str:
    shown = _NUMBER.fullmatch(sample.decode())
    assert shown
    decimals, exponent, percent = shown.groups()
    digits = f"0.{decimals}" if decimals else "0"
    return f"{digits}E+00" if exponent else ("#,##" if grouped else "") + digits + percent


def fitted(text: str) -> str:
    """Excel counts a cell's length in UTF-16, and cannot hold half of a surrogate pair."""
    units = text.encode("utf-16-le", "backslashreplace")
    if len(units) <= 2 * _MAX_TEXT_LENGTH:
        return units.decode("utf-16-le")
    return units[: 2 * (_MAX_TEXT_LENGTH - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
