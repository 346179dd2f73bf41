"""Meter readings, tied to the buses and branches of one network."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from estimation.arrays import TEXT, Bools, Columns, Complexes, Floats, Ints, Texts, column
from estimation.measurements.types import Types

NO_BRANCH = -1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MeasurementSet(Columns):
    """A table of measurements in the order of their file. It cannot be changed in place.

    `read_measurements` and `simulate` make one. `replace`, `edit`, `take` and `extend` return a
    changed copy. Each array has one element for each measurement.

    Attributes:
        ids: The name of each measurement, which is never empty.
        quantities: The code of its type. `types.name` gives the names, such as "vm" or "p".
        buses: The position of its bus in the network, counted from 0.
        branches: The position of its branch, for the flow that leaves the bus into that branch. It
            is -1 (`NO_BRANCH`) for a bus voltage or an injection.
        values: The readings, in per unit and radians. NaN means that there is no reading.
        sigmas: Their standard deviations. A sigma of 0 makes the row an equality constraint. A row
            with an infinite sigma or without a reading keeps its place, and is reported as ignored.
        units: The unit in which each row is shown, or "" for the default of its type.
        snapshots: The number of each row's time, counted from 0 in time order.
        disabled_values: The reading of each disabled meter, whose value is NaN.
        times: The label of each time. It is empty if the file has no time column.
        true_voltage: For a simulated set, the true complex bus voltages in per unit.
        name: The name of the set.
        warnings: What the reader or the simulation had to say about it.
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
    def disabled(self) -> Bools:
        """Whether each meter is disabled."""
        return np.isnan(self.values) & ~np.isnan(self.disabled_values)

    @property
    def readings(self) -> Floats:
        """`values`, and those of the disabled meters."""
        return np.where(self.disabled, self.disabled_values, self.values)

    def snapshot(self, number: int) -> Self:
        """The rows of one time, counted from 0."""
        rows = self.take(self.snapshots == number)
        return rows.replace(snapshots=0, times=self.times[number : number + 1])


def types_of(measurements: MeasurementSet) -> Types:
    """The properties of each row's type, such as `name` and `is_angle`."""
    return Types(measurements.quantities)
