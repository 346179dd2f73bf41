"""Meter readings, tied to the buses and branches of one network."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from estimation.arrays import TEXT, Bools, Columns, Complexes, Floats, Ints, Texts, column
from estimation.measurements.types import Types

NO_BRANCH = -1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MeasurementSet(Columns):
    """Measurements in file order. `values` and `sigmas` are per unit and radians.

    `buses` and `branches` are positions in the network. With `NO_BRANCH` a row is a bus voltage
    or an injection; otherwise it is the flow that leaves its bus into that branch. A sigma of 0
    makes the row exact. A NaN value or an infinite sigma means that the row holds no reading: it
    keeps its place and is reported as ignored. A disabled meter is such a row, whose reading waits
    in `disabled_values`.

    `ids` are never empty. `units` are those to show each row in ("" for its quantity's default).
    `snapshots` numbers the distinct times from 0 in time order, and `times` holds their labels,
    or nothing if the file has no time column. A simulated set keeps the complex bus voltages that
    it was drawn from in `true_voltage`.
    """

    ids: Texts = column(TEXT)
    quantities: Ints = column(np.int64)
    buses: Ints = column(np.int64)
    branches: Ints = column(np.int64, NO_BRANCH)
    values: Floats = column(float)
    sigmas: Floats = column(float)
    units: Texts = column(TEXT, "")
    snapshots: Ints = column(np.int64, 0)
    disabled_values: Floats = column(float, np.nan)
    times: tuple[str, ...] = ()
    true_voltage: Complexes | None = None
    name: str = ""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<MeasurementSet {self.name!r}: {len(self)} measurements>"

    @property
    def types(self) -> Types:
        """The properties of each row's type, such as `types.name` and `types.is_angle`."""
        return Types(self.quantities)

    @property
    def disabled(self) -> Bools:
        return np.isnan(self.values) & ~np.isnan(self.disabled_values)

    @property
    def readings(self) -> Floats:
        """`values`, and those of the disabled meters."""
        return np.where(self.disabled, self.disabled_values, self.values)

    def snapshot(self, number: int) -> Self:
        """The rows of one time, counted from 0."""
        rows = self.take(self.snapshots == number)
        return rows.replace(snapshots=0, times=self.times[number : number + 1])
