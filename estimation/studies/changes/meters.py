"""Changes to the meters of a set."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.units import shown_units
from estimation.network.model import Network
from estimation.studies.changes.models import MeterChange, refusal
from estimation.wording import listed, named


class MeterEdits:
    """Copies the columns once, because one correction may change thousands of readings."""

    def __init__(self, network: Network, meters: MeasurementSet) -> None:
        self._network, self._meters = network, meters
        self._readings, self._sigmas = meters.readings, meters.sigmas.copy()
        self._disabled = meters.disabled

    def make(self, change: MeterChange) -> None:
        rows = self._rows(change)
        if change.value is not None:
            if len(rows) > 1:
                which = "a time" if len(self._meters.times) > 1 and not change.time else "a row"
                raise refusal(f"this id has {named('row', rows + 1, 4)}; choose {which}", "value")
            if change.sigma is None and not np.isfinite(self._sigmas[rows]).all():
                raise refusal("the meter has no sigma yet, and a reading needs one", "sigma")
            self._set(self._readings, rows, change.value)
        if change.sigma is not None:
            self._set(self._sigmas, rows, change.sigma)
        if change.enabled is not None:
            if np.isnan(self._readings[rows]).all():
                raise refusal("the meter has no reading; give it a value first", "enabled")
            self._disabled[rows] = not change.enabled

    def result(self) -> MeasurementSet:
        """The set itself if nothing in it has changed."""
        columns = {
            "values": np.where(self._disabled, np.nan, self._readings),
            "disabled_values": np.where(self._disabled, self._readings, np.nan),
            "sigmas": self._sigmas,
        }
        same = (np.array_equal(getattr(self._meters, n), c, True) for n, c in columns.items())
        return self._meters if all(same) else self._meters.replace(**columns)

    def _set(self, column: Floats, rows: Ints, number: float) -> None:
        column[rows] = number * self._unit_sizes[rows]

    @cached_property
    def _unit_sizes(self) -> Floats:
        return shown_units(self._network, self._meters)[1]

    @cached_property
    def _rows_by_id(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, id in enumerate(self._meters.ids.tolist()):
            rows[id].append(row)
        return dict(rows)

    def _rows(self, change: MeterChange) -> Ints:
        if change.id not in self._rows_by_id:
            raise refusal("the measurement set has no such id")
        rows, times = self._rows_by_id[change.id], self._meters.times
        if change.row is not None:
            if change.row - 1 not in rows:
                raise refusal(f"this id has {named('row', [row + 1 for row in rows], 4)}", "row")
            rows = [change.row - 1]
        if change.time is not None:
            if not times:
                raise refusal("the measurement set has no times", "time")
            own = [times[snapshot] for snapshot in self._meters.snapshots[rows]]
            if change.time not in own:
                raise refusal(f"the meter's times are {listed(own, 3)}", "time")
            rows = [row for row, time in zip(rows, own, strict=True) if time == change.time]
        return np.array(rows)
