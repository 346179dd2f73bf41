"""Splits a RAW file into its sections, and their records into named fields."""

import re
from collections import defaultdict
from itertools import islice, zip_longest
from math import ceil
from typing import NoReturn

import numpy as np

from estimation.errors import InputError
from estimation.formats.networks.psse.layouts import announced_section, fields, sections
from estimation.formats.networks.records import Records
from estimation.formats.problems import ProblemLog, quoted

Line = tuple[int, list[str]]

# A quotation mark closes a text only before a separator, so that 'O'NEIL' is one name.
_FIELD = re.compile(r"""\s*+('.{0,80}?'(?![^\s,/])|".{0,80}?"(?![^\s,/])|[^\s,/]*+)\s*+([,/]?)""")
_WHOLE = re.compile(r"[-+]?[0-9]{1,9}")
_UNUSED = {"area", "multi-section line", "zone", "inter-area transfer", "owner"}
_POINTS_A_LINE = 6


def split_fields(line: str) -> list[str]:
    """The fields before any comment. Text keeps its quotation marks; a skipped field is empty."""
    if "," in line and "/" not in line and '"' not in line:
        pieces = line.split("'")
        if len(pieces) % 2 and "," not in "".join(pieces[1::2]):
            cells = list(map(str.strip, line.split(",")))
            if len("'".join(pieces[::2]).replace(",", " ").split()) == len(cells) and all(cells):
                return cells
    cells = []
    for cell, separator in _FIELD.findall(line):
        if cell or separator == ",":
            cells.append(cell)
        if separator == "/":
            break
    return cells


def _unquoted(cell: str | None) -> str | None:
    return cell[1:-1] if cell and len(cell) > 1 and cell[0] == cell[-1] in "'\"" else cell or None


class Sections:
    """The records after the three lines of the heading, which end with line `start`."""

    def __init__(self, lines: list[str], start: int, version: int, log: ProblemLog) -> None:
        self.log, self.version, self._lines = log, version, lines
        self._at = start
        self._fields = fields(version)
        self._found: dict[str, list[Line]] = defaultdict(list)
        self._records: dict[str, Records] = {}
        self.zero_impedance = 0.0001
        self._read_sections()

    def __getitem__(self, record: str) -> Records:
        """Every field is checked, so that a record of another layout does not pass."""
        if record not in self._records:
            titles, lines = self._fields[record.rstrip(" 123")], self._found[record]
            columns = zip_longest(*(cells[: len(titles)] for _, cells in lines))
            cells = {
                title.lstrip("#'"): [_unquoted(cell) for cell in column]
                if title[0] == "'"
                else [cell or None for cell in column]
                for title, column in zip(titles, columns, strict=False)
            }
            rows = np.array([number for number, _ in lines], np.int64)
            records = self._records[record] = Records(self.log, rows, cells)
            for title in titles:
                if title[0] != "'":
                    (records.whole if title[0] == "#" else records.numbers)(title.lstrip("#"), 0)
        return self._records[record]

    def fits_strictly(self) -> bool:
        """Whether text is quoted, and whole numbers are bare, just where this version has them."""
        return not any(
            not _WHOLE.fullmatch(cell) if title[0] == "#" else cell[0] in "'\"" and title[0] != "'"
            for record, lines in self._found.items()
            for _, cells in lines
            for title, cell in zip(self._fields[record.rstrip(" 123")], cells, strict=False)
            if cell
        )

    def _next(self) -> Line | None:
        while self._at < len(self._lines):
            line = self._lines[self._at]
            self._at += 1
            if not line.lstrip().startswith("@!") and any(cells := split_fields(line)):
                return self._at, cells
        return None

    def _continuation(self, section: str) -> Line:
        line = self._next()
        if line is None or line[1][0].upper() == "Q":
            self._refuse(f"the file ends in the middle of a record of {section} data")
        return line

    def _refuse(self, cause: str) -> NoReturn:
        self.log.add(cause, self._at)
        raise InputError(self.log.problems)

    def _read_sections(self) -> None:
        order, unended = sections(self.version), False
        section: str | None = order[0]
        seen = set()
        line = self._system_wide_data() if self.version >= 34 else self._next()
        while section and line and line[1][0].upper() != "Q":
            unended = line[1][0] != "0"
            if not unended:
                # Some programs leave out sections, but say in the comment which one is next.
                seen.add(section)
                announced = announced_section(self._lines[line[0] - 1])
                if announced in ("fixed shunt", "switching device") and announced not in order:
                    self._refuse(f"version {self.version} has no {announced} data")
                later = order[order.index(section) + 1 :]
                choices = [announced, *later] if announced in order else later
                section = next((name for name in choices if name not in seen), None)
            elif section == "substation":
                self.log.warnings.append(
                    "The model leaves out the substation data: it has the file's buses, not the "
                    "nodes and breakers inside them."
                )
                return
            elif section not in _UNUSED:
                self._read_record(section, line)
            line = self._next()
        self._check_ending(section, line, unended, order)

    def _check_ending(
        self, section: str | None, line: Line | None, unended: bool, order: list[str]
    ) -> None:
        while line and line[1] == ["0"]:
            line = self._next()
        if line and line[1][0].upper() != "Q":
            self._refuse(f"there is more after the last section of version {self.version}")
        if line or section is None:
            return
        if unended or order.index(section) <= order.index("transformer"):
            self._refuse(f"the file ends within the {section} data; it may be cut off")
        if order.index(section) <= order.index("switched shunt"):
            self.log.warnings.append(
                f"The file ends before its {section} data, and without Q. It may be cut off."
            )

    def _system_wide_data(self) -> Line | None:
        """Pass over the solver's settings, if there are any, to the first bus."""
        line = self._next()
        while line and line[1][0].isalpha() and line[1][0].upper() != "Q":
            found = re.search(r"THRSHZ\s*+=\s*+(\d*\.?\d+(E-\d)?)", self._lines[line[0] - 1][:200])
            self.zero_impedance = float(found[1]) if found else self.zero_impedance
            line = self._next()
        return self._next() if line and line[1][0] == "0" else line

    def _read_record(self, section: str, line: Line) -> None:
        if section == "impedance correction":
            self._read_correction(line)
        elif section == "multi-terminal DC":
            converters, buses, links, mode = (self._count(line, at) for at in range(1, 5))
            following = [self._continuation(section) for _ in range(converters + buses + links)]
            self._found["multi-terminal converter"] += following[: converters if mode else 0]
        elif section == "GNE":
            self._read_gne(line)
        else:
            self._found[section].append(line)
            for record in self._continuations(section, line):
                self._found[record].append(self._continuation(section))

    def _continuations(self, section: str, line: Line) -> list[str]:
        if section == "transformer":
            third = ["winding 3"] if self._count(line, 2) else []
            return ["impedances", "winding 1", "winding 2", *third]
        return {"two-terminal DC": ["DC converter"], "VSC DC": ["VSC converter"]}.get(
            section, []
        ) * 2

    def _count(self, line: Line, at: int) -> int:
        cell = "".join(line[1][at : at + 1]) or "0"
        if not _WHOLE.fullmatch(cell):
            self._refuse(f"field {at + 1} must be a whole number, not {quoted(cell)}")
        return abs(int(cell))

    def _read_correction(self, line: Line) -> None:
        """From version 34 the factors are complex, and a table runs on until a point of zeros."""
        width = 3 if self.version >= 34 else 2
        number, (table, *cells) = line
        while True:
            if len(cells) % width:
                self._refuse(f"each point of a correction table must have {width} numbers")
            for at in range(0, len(cells), width):
                point = cells[at : at + width]
                if not "".join(point).strip("+-0.Ee"):
                    return
                self._found["correction point"].append((number, [table, *point]))
            if width == 2 or len(cells) != width * _POINTS_A_LINE:
                return
            number, cells = self._continuation("impedance correction")
            if cells == ["0"]:
                self._at -= 1
                return

    def _read_gne(self, line: Line) -> None:
        terminals = self._count(line, 2)
        counts = [self._count(line, 3 + terminals + at) for at in range(3)]
        if self._count(self._continuation("GNE"), 0):
            buses = islice(line[1], 3, 3 + terminals)
            self._found["GNE terminal"] += [(line[0], [bus]) for bus in buses]
        for _ in range(sum(ceil(count / 10) for count in counts)):
            self._continuation("GNE")
