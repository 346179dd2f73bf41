"""A series as the filter reads it: by slot, in one model of all its meters."""

import numpy as np

from estimation.arrays import Bools, Floats, Ints, sum_by
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.setup import with_added_rows
from estimation.measurements.functions import PHASOR
from estimation.measurements.model import Model
from estimation.measurements.screening import Ignored, explain_ignored
from estimation.network.model import Network
from estimation.tracking.series import Series
from estimation.wording import named

# A constraint is heavy when read. It is remembered as this much lighter, like a good meter,
# because a straight-line forecast cannot hold it exactly.
_EXACT_MEMORY = 1e-4


class Slots:
    """`usable` is (snapshots, meters). Periods are in usual steps of the series."""

    def __init__(self, network: Network, series: Series, usable: Bools) -> None:
        self._series, self._usable = series, usable
        first = with_added_rows(network, series.first_readings(usable), EstimatorOptions())
        self.model = model = Model(network, first)
        self._count = len(series.meters)
        self._incomplete = np.zeros(self._count, bool)
        self._rows = np.flatnonzero(model.ignored == Ignored.NO)
        self._slot = model.layout.slot[self._rows]
        self._share = np.ones(len(first))
        if (sums := model.layout.sums) is not None:
            self._share[sums.meter] = sums.share
        self.first_readings = model.layout.readings_by_slot(first.values)
        self.period = np.maximum(self.largest(series.periods / series.usual_step), 1e-6)
        self.period[self.largest(np.ones(self._count)) == 0] = 1

    def read(self, number: int, earlier: Floats) -> tuple[Floats, Floats]:
        """A snapshot's targets, with the `earlier` ones where it has none, and 1 / sigma or 0."""
        model, series = self.model, self._series
        values, sigmas = model.measurements.values.copy(), model.measurements.sigmas.copy()
        values[: self._count] = np.where(self._usable[number], series.values[number], np.nan)
        sigmas[: self._count] = np.where(self._usable[number], series.sigmas[number], 0)
        readings = model.layout.readings_by_slot(values)
        present = model.used & ~np.isnan(readings)
        # Each half of a current phasor is read in the frame that the other sets.
        present[(model.pairs.kind == PHASOR) & np.isnan(readings).any(axis=1)] = False
        left_out = self._rows[~present.ravel()[self._slot] & ~np.isnan(values[self._rows])]
        self._incomplete[left_out[left_out < self._count]] = True
        parts = (self._share * sigmas)[self._rows] ** 2
        variance = sum_by(self._slot, parts, readings.size).reshape(-1, 2)
        root_weights = np.divide(
            1, np.sqrt(variance), out=model.root_weights.copy(), where=variance > 0
        )
        return np.where(present, readings, earlier), root_weights * present

    def warnings(self) -> list[str]:
        """On the readings that were left out so far, other than as bad data."""
        meters, model = self._series.meters, self.model
        ignored = model.ignored[: self._count].copy()
        ignored[(ignored == Ignored.NO_READING) & self._series.present.any(axis=0)] = Ignored.NO
        found = explain_ignored(meters, ignored, model.measurements.values[: self._count])
        if self._incomplete.any():
            found.append(
                f"The filter at times left out {named('meter', meters.ids[self._incomplete])}, "
                "for want of the rest of a current phasor or of a sum over closed switches."
            )
        return found

    def remembered(self, root_weights: Floats) -> Floats:
        """The information that readings of this scale leave behind."""
        return root_weights**2 * np.where(self.model.constrained, _EXACT_MEMORY, 1)

    def largest(self, by_meter: Floats | Bools) -> Floats:
        """By slot, the largest of its meters' numbers, none of which is negative."""
        found, own = np.zeros(self.model.used.size), self._rows < self._count
        np.maximum.at(found, self._slot[own], by_meter[self._rows[own]].astype(float))
        return found.reshape(-1, 2)

    def meters(self, slots: Ints | list[int]) -> Ints:
        """The meters of these slots, which are flat positions."""
        rows = np.concatenate([self._rows[self._slot == slot] for slot in slots])
        return rows[rows < self._count]
