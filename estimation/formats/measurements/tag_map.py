"""Reads a tag map: a table that says what each tag of a PMU or historian export measures."""

import re
from dataclasses import dataclass
from itertools import compress

import numpy as np

from estimation.arrays import Floats
from estimation.formats.measurements.meter_rows import (
    NO_SIGMA,
    Meters,
    read_meter_rows,
    sigma_column,
)
from estimation.formats.measurements.names import METER_COLUMNS, remark_columns
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.problems import quoted
from estimation.formats.source import Source
from estimation.formats.tabular.csv_text import unguarded
from estimation.formats.tabular.sheet import Sheet, open_sheet
from estimation.formats.tabular.table_file import (
    IGNORE,
    ColumnLayout,
    FileTable,
    match_columns,
    name_key,
    simplified,
)
from estimation.network.model import Network
from estimation.wording import named

VERSION = 1
TITLE = f"sestudio tag map version {VERSION}"
MAX_TAG_LENGTH = 300

_TITLE = re.compile(r"sestudiotagmapversion([0-9]{1,9})")
_LAYOUT = ColumnLayout(
    {"tag": "id name tag_name point signal channel", "scale": "factor multiplier", "offset": ""}
    | METER_COLUMNS,
    required=[["tag"], ["type"], ["bus", "from_bus"], ["sigma", "sigma_percent", "variance"]],
)


@dataclass(frozen=True)
class TagMap:
    """A reading is `scale` times the file's number, plus `offset`.

    `positions` finds a tag by its `tag_key`. It is None for a tag that the map leaves out.
    """

    name: str
    tags: list[str]
    positions: dict[str, int | None]
    meters: Meters
    scale: Floats
    offset: Floats
    warnings: list[str]


def tag_key(tag: str) -> str:
    return name_key(unguarded(tag.strip()))


def read_tag_map(source: Source, network: Network) -> TagMap:
    whole = _table(open_sheet(source, _LAYOUT.score))
    keys = _keys(whole)
    kinds = [simplified(kind) for kind in whole["type"]]
    placed = np.array([any(cells) for cells in zip(whole["bus"], whole["from_bus"], strict=True)])
    untyped = np.array([not kind for kind in whole["type"]], bool)
    whole.refuse(untyped & placed, "type", f"the tag has a bus but no type; give one, or {IGNORE}")
    used = ~untyped & np.array([kind != IGNORE for kind in kinds], bool)
    if not used.any():
        whole.log.add("no tag has a type; fill in the type, bus and sigma of the tags to read")
        whole.log.raise_problems()
    table = whole.only(used)
    with np.errstate(all="ignore"):
        meters, numbers = read_meter_rows(table, network, ReadingChoices(), ("scale", "offset"))
    scale, offset = _conversion(table, meters, numbers)
    table.refuse(np.isnan(meters.spread), sigma_column(table), NO_SIGMA)
    table.log.raise_problems()
    if untyped.any():
        skipped = named("tag", [quoted(tag) for tag in compress(whole["tag"], untyped)])
        table.log.warnings.append(f"Left out, having no type: {skipped}.")
    positions: dict[str, int | None] = dict.fromkeys(keys)
    positions |= {key: position for position, key in enumerate(compress(keys, used))}
    tags = [unguarded(tag) for tag in table["tag"]]
    return TagMap(source.name, tags, positions, meters, scale, offset, table.log.warnings)


def _table(sheet: Sheet) -> FileTable:
    for row in sheet.rows[: sheet.header_row]:
        title = _TITLE.fullmatch(simplified("".join(row)))
        if title and int(title[1]) > VERSION:
            sheet.log.add(f"it is a tag map of version {title[1]}; upgrade sestudio to read it")
    if not sheet.recognised:
        sheet.log.add("it is not a tag map, whose header names tag, type, bus and sigma")
    sheet.log.raise_problems()
    remarks = remark_columns(sheet.header)
    positions = match_columns(sheet.header, sheet.header_row, _LAYOUT, sheet.log, remarks)
    # A tag alone in its row is one still to be filled in, not a note.
    return sheet.table(positions, _LAYOUT.requiring([["tag"]]))


def _keys(table: FileTable) -> list[str]:
    keys = [tag_key(tag) for tag in table["tag"]]
    first = {key: row for row, key in reversed(list(enumerate(keys)))}
    lengths = np.array([len(tag) for tag in table["tag"]], np.int64)
    table.refuse(lengths == 0, "tag", "{} does not name a tag")
    table.refuse(lengths > MAX_TAG_LENGTH, "tag", f"{{}} has over {MAX_TAG_LENGTH} characters")
    repeated = np.array([first[key] != row for row, key in enumerate(keys)], bool)
    table.refuse(repeated, "tag", "{} is in an earlier row too")
    return keys


def _conversion(
    table: FileTable, meters: Meters, numbers: dict[str, Floats]
) -> tuple[Floats, Floats]:
    for name in ("scale", "offset"):
        filled = np.array([cell not in ("", "-") for cell in table[name]], bool)
        table.refuse(filled & ~np.isfinite(numbers[name]), name, "{} is not a finite number")
    scale, offset = np.nan_to_num(numbers["scale"], nan=1), np.nan_to_num(numbers["offset"])
    table.refuse(scale == 0, "scale", "{} would wipe out the reading; leave it empty for 1")
    table.refuse(meters.is_magnitude & (scale < 0), "scale", "{} would make a magnitude negative")
    return scale, offset
