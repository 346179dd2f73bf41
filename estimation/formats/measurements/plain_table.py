"""Reads the plain measurement file, in which each row describes a meter and gives its reading."""

import numpy as np

from estimation.arrays import TEXT, Bools, Ints, Texts, repeats
from estimation.formats.measurements.meter_rows import (
    NO_SIGMA,
    read_meter_rows,
    sigma_column,
    with_readings,
)
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.measurements.times import read_times
from estimation.formats.problems import quoted
from estimation.formats.tabular.csv_text import unguarded
from estimation.formats.tabular.table_file import FileTable, distinct
from estimation.measurements.measurement_set import MeasurementSet
from estimation.network.model import Network


def read_plain(table: FileTable, network: Network, choices: ReadingChoices) -> MeasurementSet:
    meters, numbers = read_meter_rows(table, network, choices, ("value",))
    written = numbers["value"]
    values = written * meters.sizes
    table.refuse(np.isinf(values) | np.isinf(written), "value", "{} is not a finite number")
    table.refuse(np.isnan(meters.spread) & ~np.isnan(written), sigma_column(table), NO_SIGMA)
    snapshots, times = read_times(table)
    disabled = _disabled(table)
    table.log.raise_problems()
    measurements = with_readings(meters, _ids(table, snapshots), values, choices, table.warn)
    if disabled.any():
        kept = measurements.values[disabled]
        measurements = measurements.edit(disabled, values=np.nan, disabled_values=kept)
    return measurements.replace(snapshots=snapshots, times=times)


def _disabled(table: FileTable) -> Bools:
    if "disabled" not in table:
        return np.zeros(len(table), bool)
    words, which = distinct(table["disabled"])
    said = np.array([word.lower() for word in words], str)
    yes, no = np.isin(said, ["yes", "true", "1"]), np.isin(said, ["no", "false", "0", ""])
    table.refuse(~(yes | no)[which], "disabled", "{} is neither yes nor no")
    return yes[which]


def _ids(table: FileTable, snapshots: Ints) -> Texts:
    cells = table["id"]
    if not all(cells):
        cells = [cell or f"row {row}" for cell, row in zip(cells, table.rows.tolist(), strict=True)]
    names, which = distinct(cells)
    names = [unguarded(name) for name in names]
    warn_of_repeats(table, names, which, snapshots)
    marked = np.array([name.startswith("#") for name in names])
    if not marked.all():
        table.warn(marked[which], "A # before the id does not switch off {}; empty the value.")
    return np.array(names, TEXT)[which]


def warn_of_repeats(table: FileTable, names: list[str], which: Ints, snapshots: Ints) -> None:
    repeated = repeats(snapshots * len(names) + which)
    if repeated.any():
        example = quoted(names[which[repeated.argmax()]])
        table.warn(repeated, f"An earlier id, such as {example}, recurs in {{}}. Every row counts.")
