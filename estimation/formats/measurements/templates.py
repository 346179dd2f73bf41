"""Files to fill in: every meter that a network could have, and a tag map for an export."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimation.arrays import TEXT
from estimation.formats.measurements.names import TAGGED_LAYOUT
from estimation.formats.measurements.reader import time_columns, unit_in_title
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.measurements.tag_map import TITLE, tag_key
from estimation.formats.measurements.tagged_table import units_row
from estimation.formats.source import PathOrBytes, open_source
from estimation.formats.tabular.csv_text import unguarded, write_csv
from estimation.formats.tabular.sheet import Sheet, open_sheet
from estimation.formats.tabular.table_file import match_columns
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.simulation import place_names
from estimation.measurements.types import MEASUREMENT_TYPES
from estimation.network.model import Network, check_network

_AT_A_BUS = [entry for entry in MEASUREMENT_TYPES if "bus" in entry.template_places]
_IN_A_BRANCH = [entry for entry in MEASUREMENT_TYPES if "branch" in entry.template_places]


def measurement_template(network: Network) -> str:
    """Make a measurement file to fill in, with the usual meters of every bus and branch end.

    Args:
        network: The network whose ids the rows use.

    Returns:
        CSV text in which the columns `value` and `sigma` are empty.

    Raises:
        InputError: `network` is not a `Network`.
    """
    check_network(network)
    table, ids = network.branches, network.buses.id
    positions = np.arange(len(ids))
    buses = np.concatenate([positions, np.ravel([table.from_bus, table.to_bus], "F")])
    far = np.concatenate([positions, np.ravel([table.to_bus, table.from_bus], "F")])
    branches = np.concatenate([np.full(len(ids), NO_BRANCH), np.arange(len(table)).repeat(2)])
    places = place_names(network, buses, branches)
    names = np.where(network.buses.name == "", "bus " + ids.astype(TEXT), network.buses.name)
    rows = []
    for place in np.flatnonzero(~network.buses.star_point[buses]).tolist():
        bus, branch = buses[place], branches[place]
        types, where, about = _AT_A_BUS, [ids[bus], None, None], names[bus]
        if branch != NO_BRANCH:
            types, where = _IN_A_BRANCH, [ids[bus], ids[far[place]], table.id[branch]]
            about += f" towards {names[far[place]]}"
        for entry in types:
            meter = f"{entry.symbol} {places[place]}", entry.name
            rows.append([*meter, *where, None, None, entry.default_unit, about])
    header = "id", "type", "bus", "to_bus", "branch", "value", "sigma", "unit", "description"
    return write_csv(header, rows)


def tag_map_template(source: PathOrBytes, *, name: str | None = None, **choices: Any) -> str:
    """Make a tag map to fill in, for a PMU or historian export.

    Args:
        source: The path or the bytes of the export.
        name: The file name to use in messages.
        **choices: `encoding`, `header_row` and `columns`, as for `read_measurements`.

    Returns:
        CSV text with a row for each tag, and with the tag's unit where the export gives one.

    Raises:
        InputError: The export cannot be read, or has no tags.
    """
    chosen = ReadingChoices.parse(choices)
    file = replace(open_source(source, name), declared=chosen.encoding)
    sheet = open_sheet(file, TAGGED_LAYOUT.score, chosen.header_row)
    told = sheet.told(chosen.columns)
    is_wide = TAGGED_LAYOUT.missing([told.get(p, title) for p, title in enumerate(sheet.header)])
    found = _header_tags(sheet, told) if is_wide else _listed_tags(sheet, told)
    tags = {tag_key(tag): (unguarded(tag), unit) for tag, unit in found if tag}
    if not tags:
        sheet.log.add("the header names no tags", sheet.header_row)
    sheet.log.raise_problems()
    header = "tag", "type", "bus", "to_bus", "branch", "sigma", "unit", "scale", "offset"
    rows = ([tag, *[None] * 5, unit, None, None] for tag, unit in tags.values())
    return write_csv([TITLE], []) + write_csv(header, rows)


def _header_tags(sheet: Sheet, told: dict[int, str]) -> list[tuple[str, str]]:
    others = {*told, *time_columns(sheet, set(told))}
    below = next(iter(sheet.rows[sheet.header_row : sheet.header_row + 1]), [])
    units = dict(enumerate(units_row([cell.strip() for cell in below]) or []))
    return [
        (title, units.get(position) or unit_in_title(title))
        for position, title in enumerate(sheet.header)
        if position not in others
    ]


def _listed_tags(sheet: Sheet, told: dict[int, str]) -> list[tuple[str, str]]:
    positions = match_columns(sheet.header, sheet.header_row, TAGGED_LAYOUT, sheet.log, told)
    table = sheet.table(positions, TAGGED_LAYOUT)
    return list(dict.fromkeys(zip(table["id"], table["unit"], strict=True)))
