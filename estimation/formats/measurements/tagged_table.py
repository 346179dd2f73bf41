"""Reads exports that name their meters by tag: a column for each tag, or a row for each reading."""

from itertools import compress

import numpy as np

from estimation.arrays import TEXT, Bools, Floats, Ints, repeats
from estimation.formats.measurements.meter_rows import Warn, with_readings
from estimation.formats.measurements.names import UNIT_NAMES
from estimation.formats.measurements.plain_table import warn_of_repeats
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.measurements.tag_map import TagMap, tag_key
from estimation.formats.measurements.times import read_times
from estimation.formats.problems import quoted
from estimation.formats.tabular.numbers import read_numbers
from estimation.formats.tabular.table_file import FileTable, distinct, simplified
from estimation.measurements.measurement_set import MeasurementSet
from estimation.wording import counted, named

# What historians write where they have no number.
_STATES = frozenset(
    {"bad", "bad input", "calc failed", "comm fail", "configure", "i/o timeout", "intf shut"}
    | {"invalid", "no data", "not connect", "pt created", "scan off", "shutdown"}
)
_LEFT_OUT, _UNKNOWN = -1, -2


def tag_column(tag: str) -> str:
    """What a wide table calls the column of a tag. The quotes keep it apart from `time`."""
    return repr(tag)


def read_wide(table: FileTable, tag_map: TagMap, choices: ReadingChoices) -> MeasurementSet:
    """Each row is a snapshot."""
    present = [p for p, tag in enumerate(tag_map.tags) if tag_column(tag) in table]
    names = [tag_column(tag_map.tags[position]) for position in present]
    table = _without_units_row(table, tag_map, dict(zip(names, present, strict=True)))
    meter = np.tile(present, len(table))
    cells = {name: _stateless(table[name]) for name in names}
    numbers = read_numbers(table, cells, choices.decimal)
    values = _converted(tag_map, meter, np.column_stack(list(numbers.values())).ravel())
    for name, column in zip(names, values.reshape(-1, len(names)).T, strict=True):
        table.refuse(np.isinf(column), name, "{} is not a finite number")
    snapshots, times = _row_times(table)
    table.log.raise_problems()

    def warn(which: Bools, sentence: str) -> None:
        if which.any():
            tags = named("tag", [quoted(tag_map.tags[p]) for p in np.unique(meter[which])])
            readings = f"{counted(int(which.sum()), 'reading')} of {tags}"
            table.log.warnings.append(sentence.replace("{}", readings))

    measurements = _readings(table, tag_map, meter, values, choices, warn)
    return measurements.replace(snapshots=np.repeat(snapshots, len(names)), times=times)


def read_long(table: FileTable, tag_map: TagMap, choices: ReadingChoices) -> MeasurementSet:
    """Each row is one reading of the tag in its `id`."""
    tags, which = distinct(table["id"])
    found = [tag_map.positions.get(tag_key(tag), _UNKNOWN) for tag in tags]
    meter = np.array([_LEFT_OUT if place is None else place for place in found], np.int64)[which]
    if not (meter >= 0).any():
        table.log.add(f"none of its tags has a type in the tag map {tag_map.name}")
        table.log.raise_problems()
    if unknown := [quoted(tag) for tag, p in zip(tags, found, strict=True) if p == _UNKNOWN]:
        table.log.warnings.append(f"Not in the tag map, so not used: {named('tag', unknown)}.")
    table, meter = table.only(meter >= 0), meter[meter >= 0]
    written = read_numbers(table, {"value": _stateless(table["value"])}, choices.decimal)["value"]
    values = _converted(tag_map, meter, written)
    table.refuse(np.isinf(values), "value", "{} is not a finite number")
    units, unit = distinct(table["unit"])
    _check_units(table, "unit", tag_map, meter, np.array(_spelled(units), TEXT)[unit])
    snapshots, times = read_times(table)
    table.log.raise_problems()
    warn_of_repeats(table, tag_map.tags, meter, snapshots)
    measurements = _readings(table, tag_map, meter, values, choices, table.warn)
    return measurements.replace(snapshots=snapshots, times=times)


def _converted(tag_map: TagMap, meter: Ints, written: Floats) -> Floats:
    return (written * tag_map.scale[meter] + tag_map.offset[meter]) * tag_map.meters.sizes[meter]


def _readings(
    table: FileTable,
    tag_map: TagMap,
    meter: Ints,
    values: Floats,
    choices: ReadingChoices,
    warn: Warn,
) -> MeasurementSet:
    warnings = table.log.warnings
    warnings += [f"{tag_map.name}: {warning}" for warning in tag_map.warnings]
    unread = np.bincount(meter, minlength=len(tag_map.tags)) == 0
    if absent := [quoted(tag) for tag in compress(tag_map.tags, unread)]:
        warnings.append(f"In the tag map but not in the file: {named('tag', absent)}.")
    ids = np.array(tag_map.tags, TEXT)[meter]
    return with_readings(tag_map.meters.take(meter), ids, values, choices, warn)


def _stateless(cells: list[str]) -> list[str]:
    states = {cell for cell in set(cells) if cell[:1].isalpha() and cell.lower() in _STATES}
    return ["" if cell in states else cell for cell in cells] if states else cells


def _spelled(cells: list[str]) -> list[str]:
    return [UNIT_NAMES.get(simplified(cell), "") for cell in cells]


def units_row(cells: list[str], untimed: bool = False) -> list[str] | None:
    """The unit in each cell, if this is a row of units such as exports put below the header."""
    units = _spelled(cells)
    has_numbers = any(cell.lstrip("+-.")[:1].isdigit() for cell in cells)
    return units if (untimed or any(units)) and not has_numbers else None


def _without_units_row(table: FileTable, tag_map: TagMap, meters: dict[str, int]) -> FileTable:
    table.log.raise_problems()
    untimed = "time" in table and not table["time"][0]
    units = units_row([table[name][0] for name in meters], untimed)
    if units is None:
        return table
    is_first = np.arange(len(table)) == 0
    first = table.only(is_first)
    for (name, meter), unit in zip(meters.items(), units, strict=True):
        _check_units(first, name, tag_map, np.array([meter]), np.array([unit], TEXT))
    if len(table) == 1:
        table.log.add(f"there are no rows below the units in row {table.rows[0]}")
    table.log.raise_problems()
    return table.only(~is_first)


def _check_units(
    table: FileTable, column: str, tag_map: TagMap, meter: Ints, stated: np.ndarray
) -> None:
    """A map that scales a tag may well change its unit."""
    mapped = tag_map.meters.units[meter]
    table.log.add_where(
        (stated != "") & (stated != mapped) & (np.abs(tag_map.scale[meter]) == 1),
        table.rows,
        column,
        lambda row: f"the file says {stated[row]}, but the tag map says {mapped[row]}",
    )


def _row_times(table: FileTable) -> tuple[Ints, tuple[str, ...]]:
    if "time" not in table and "date" not in table:
        if len(table) == 1:
            return np.zeros(1, np.int64), ()
        table.log.warnings.append(
            "No column was taken for the time, so the snapshots keep the order of the file."
        )
        return np.arange(len(table)), tuple(map(str, range(1, len(table) + 1)))
    snapshots, times = read_times(table)
    table.refuse(
        repeats(snapshots),
        "time" if "time" in table else "date",
        "{} is the time of an earlier row too; export finer times, or ignore this column to take "
        "the rows in order",
    )
    return snapshots, times
