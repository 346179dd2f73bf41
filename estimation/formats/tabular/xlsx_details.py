"""What calamine does not tell about an .xlsx file: percentages, error cells and a sheet's span.

Typing 1% into a cell stores 0.01 with a percent format. Without the format, a sigma of 1% of the
reading would pass for 0.01 MW.
"""

import posixpath
import re
from xml.etree import ElementTree
from zipfile import ZipFile

from estimation.formats.source import read_member

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_LITERAL_TEXT = re.compile(r'"[^"]*+"|\\.')
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]++)""")
_ROW = re.compile(rb"""\sr=["'][A-Za-z]*+([0-9]++)""")
_REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]++)([0-9]++)""")


class XlsxDetails:
    def __init__(self, package: ZipFile) -> None:
        self._package = package
        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/")
            for link in self._xml("xl/_rels/workbook.xml.rels")
        }
        self._parts = {
            sheet.get("name"): targets[link]
            for sheet in self._xml("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }
        self._percent_styles = self._find_percent_styles()

    def extent(self, sheet: str) -> int:
        """How many cells lie in the rectangle from A1 that holds all of a sheet's cells."""
        xml = read_member(self._package, self._parts[sheet])
        columns = max(map(_column_number, set(_COLUMN.findall(xml))), default=0)
        return columns * max(map(int, set(_ROW.findall(xml))), default=0)

    def restore(self, sheet: str, rows: list[list[str]]) -> None:
        """Rewrite the percentages and errors among `rows` as the spreadsheet shows them."""
        xml = read_member(self._package, self._parts[sheet])
        for row, column in _cells_with(xml, "t", ["e"]):
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = "#N/A"
        for row, column in _cells_with(xml, "s", self._percent_styles):
            try:
                rows[row][column] = f"{float(rows[row][column]) * 100:.15g}%"
            except (IndexError, ValueError):
                continue  # the format is on an empty cell or on text

    def _find_percent_styles(self) -> list[str]:
        if "xl/styles.xml" not in self._package.namelist():
            return []
        styles = self._xml("xl/styles.xml")
        formats = _BUILT_IN_PERCENT_FORMATS | {
            custom.get("numFmtId")
            for custom in styles.iterfind("{*}numFmts/{*}numFmt")
            if "%" in _LITERAL_TEXT.sub("", custom.get("formatCode", ""))
        }
        cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return [str(number) for number, style in cell_styles if style.get("numFmtId") in formats]

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(read_member(self._package, part))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1]))


def _cells_with(xml: bytes, attribute: str, values: list[str]) -> list[tuple[int, int]]:
    """The row and column, from zero, of each cell whose attribute has one of these values."""
    if not values:
        return []
    wanted = f"""\\s{attribute}=["'](?:{"|".join(values)})["']"""
    tags = re.findall(rf"<(?:\w++:)?c(?=\s)[^<>]*?{wanted}[^<>]*+".encode(), xml)
    references = filter(None, map(_REFERENCE.search, tags))
    return [(int(found[2]) - 1, _column_number(found[1]) - 1) for found in references]
