"""Works out the shape of a measurement file and what its columns mean, and reads it."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from estimation.errors import InputError, option_problem
from estimation.formats.measurements.names import LAYOUT, TAGGED_LAYOUT, UNIT_NAMES, remark_columns
from estimation.formats.measurements.plain_table import read_plain
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.measurements.tag_map import read_tag_map, tag_key
from estimation.formats.measurements.tagged_table import read_long, read_wide, tag_column
from estimation.formats.problems import quoted
from estimation.formats.source import PathOrBytes, Source, open_source
from estimation.formats.tabular.sheet import LEAST_SCORE, Sheet, open_sheet
from estimation.formats.tabular.spreadsheet import is_workbook
from estimation.formats.tabular.table_file import (
    IGNORE,
    ColumnLayout,
    FileTable,
    match_columns,
    simplified,
)
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.types import Quantity
from estimation.network.model import Network
from estimation.wording import listed, named

Shape = Literal["plain", "wide", "long"]

# These cells tell a header from the rows below it, however many tags there are.
_MAX_SCORED = 500
_CLOCK_OR_DATE = re.compile(r"\d:\d\d|\d([./-])\d\d?\1\d")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,12})[)\]]$")


class MeasurementFile:
    """A "plain" file describes its meters. A "wide" or a "long" one leaves that to a tag map."""

    def __init__(
        self,
        source: Source,
        network: Network,
        choices: ReadingChoices,
        tag_map: PathOrBytes | Source | None,
    ) -> None:
        self.source, self.network, self.choices = source, network, choices
        self.tag_map = None
        if tag_map is not None:
            if clashing := sorted(choices.made().keys() & {"types", "units", "sigmas"}):
                cause = "with a tag map, it is the map that gives these"
                raise InputError(option_problem(name, cause) for name in clashing)
            name = "tag map" if isinstance(tag_map, bytes) else None
            file = open_source(tag_map, name)
            if not file.encoding.startswith("utf") and not source.encoding.startswith("utf"):
                file = replace(file, declared=source.declared)
            self.tag_map = read_tag_map(file, network)
        self._chosen = {title.strip().casefold(): to for title, to in choices.columns.items()}
        self.sheet = open_sheet(source, self._score, choices.header_row)
        self.told = self.sheet.told(choices.columns)

    def _score(self, row: list[str]) -> int:
        row = row[:_MAX_SCORED]
        titles = [self._chosen.get(title.strip().casefold(), title) for title in row]
        if self.tag_map is None:
            return LAYOUT.score(titles)
        # One tag will do, but not in a long file's rows, which have one each.
        tags = sum(tag_key(title) in self.tag_map.positions for title in row)
        is_long = TAGGED_LAYOUT.score(titles) == len(TAGGED_LAYOUT.required)
        return max(tags + LEAST_SCORE - 1 if tags else 0, (LEAST_SCORE + 3) * is_long)

    @cached_property
    def shape(self) -> Shape:
        if self.tag_map is None:
            return "plain"
        titles = [self.told.get(p, title) for p, title in enumerate(self.sheet.header)]
        return "wide" if TAGGED_LAYOUT.missing(titles) else "long"

    @cached_property
    def positions(self) -> dict[str, int]:
        """Where each column is. What is wrong with the header goes to the sheet's log."""
        sheet = self.sheet
        if self.shape == "wide":
            return self._wide_positions()
        told = remark_columns(sheet.header) | self.told
        return match_columns(sheet.header, sheet.header_row, self._layout, sheet.log, told)

    @property
    def _layout(self) -> ColumnLayout:
        if self.shape == "long":
            return TAGGED_LAYOUT
        return LAYOUT.requiring(LAYOUT.required[:-1]) if self.choices.sigmas else LAYOUT

    def _wide_positions(self) -> dict[str, int]:
        assert self.tag_map
        sheet, tag_map = self.sheet, self.tag_map
        positions: dict[str, int] = {}
        unknown = []
        meters = [tag_map.positions.get(tag_key(title)) for title in sheet.header]
        tagged = [position for position, meter in enumerate(meters) if meter is not None]
        times = time_columns(sheet, {*self.told, *tagged})
        times = {p: name for p, name in times.items() if name not in self.told.values()}
        for position, title in enumerate(sheet.header):
            name = self.told.get(position) or times.get(position)
            if name not in (None, "time", "date", IGNORE):
                cause = f"{quoted(title)} can be the time, the date or ignored in a file of tags"
                sheet.log.add(cause, sheet.header_row)
            elif name is None and tag_key(title) not in tag_map.positions:
                unknown += [quoted(title)] if title else []
            elif name is None and (meter := meters[position]) is not None:
                name = tag_column(tag_map.tags[meter])
            if name in positions:
                sheet.log.add("two columns could be this one; keep one", sheet.header_row, name)
            elif name and name != IGNORE:
                positions[name] = position
        if not positions.keys() - {"time", "date"}:
            sheet.log.add(f"no column is a tag that has a type in the tag map {tag_map.name}")
        if unknown:
            unused = named("column", unknown)
            sheet.log.warnings.append(f"Not in the tag map, so not used: {unused}.")
        return positions

    def read(self) -> MeasurementSet:
        sheet = self.sheet
        if not (sheet.recognised or self.choices.columns or self.tag_map):
            needed = listed([group[0] for group in LAYOUT.required])
            raise self.source.refusal(
                f"no header row was found; it must name the columns {needed}. Say what the "
                "columns mean or, if they are tags, use a tag map"
            )
        table = sheet.table(self.positions, LAYOUT)
        with np.errstate(all="ignore"):
            if self.tag_map is None:
                measurements = read_plain(table, self.network, self.choices)
                self._check_title_unit(table, measurements)
            else:
                read = read_wide if self.shape == "wide" else read_long
                measurements = read(table, self.tag_map, self.choices)
        names = [] if is_workbook(self.source) else [*sheet.header, *table["id"]]
        doubts = *self.source.encoding_warnings(names), *_sign_warnings(self.network, measurements)
        warnings = (*sheet.log.warnings, *doubts)
        return measurements.replace(name=self.source.stem, warnings=warnings)

    def _check_title_unit(self, table: FileTable, measurements: MeasurementSet) -> None:
        title = self.sheet.header[self.positions["value"]]
        if (unit := unit_in_title(title)) and "unit" not in table:
            table.warn(
                measurements.units != unit,
                f"The title of the values says {unit}, but another unit was taken for {{}}.",
            )


def _sign_warnings(network: Network, measurements: MeasurementSet) -> list[str]:
    """Loads given as positive numbers are the commonest sign error. The network shows it."""
    injections = (measurements.quantities == Quantity.P) & (measurements.branches == NO_BRANCH)
    buses = measurements.buses[injections]
    expected = np.sign(network.scheduled_injection().real[buses])
    agreement = np.sign(measurements.values[injections]) * expected
    same, opposite = (len(np.unique(buses[agreement == sign])) for sign in (1, -1))
    if opposite < 3 or opposite < 4 * same:
        return []
    return [
        f"At {opposite:,} buses the active injection has the opposite sign to the network's own "
        "generation minus load. Check whether a positive injection is generation or load."
    ]


def unit_in_title(title: str) -> str:
    """Such as the kW of "Feeder 3 (kW)"."""
    found = _BRACKETED.search(title)
    return UNIT_NAMES.get(simplified(found[1]), "") if found else ""


def time_columns(sheet: Sheet, taken: set[int]) -> dict[int, str]:
    """The "time" and "date" of a wide file: by title, or else a first column that holds times."""
    found = {
        position: name
        for position, title in enumerate(sheet.header)
        if (name := LAYOUT.columns.get(simplified(title), "")) in ("time", "date")
        and position not in taken
    }
    if found or 0 in taken or not sheet.header:
        return found
    return {0: "time"} if any(map(_CLOCK_OR_DATE.search, sheet.samples(0, 2))) else {}
