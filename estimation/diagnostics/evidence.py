"""Everything that the readings say against a model, as one vector of weighted residuals."""

from functools import cached_property

import numpy as np
from scipy import sparse

from estimation.arrays import Floats
from estimation.measurements.layout import NO_SLOT
from estimation.measurements.measurement_set import types_of
from estimation.measurements.model import Model
from estimation.measurements.screening import Ignored


class Evidence:
    """Its rows are the model's slots, and then the *checks* that need no state.

    A meter at a place that the model has switched off should read zero: `off` lists those, and
    they are the first checks. Meters that a switch sum averages should agree with their average.
    An estimate can ignore the former, but two topologies compare fairly only with them counted.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        meters = model.measurements
        off = np.isin(model.ignored, [Ignored.DEAD_BUS, Ignored.OPEN_BRANCH]) & (meters.sigmas > 0)
        self.off = np.flatnonzero(off & ~types_of(meters).is_angle)
        entries = (1 / meters.sigmas[self.off], (np.arange(len(self.off)), self.off))
        zeros = sparse.csr_array(entries, (len(self.off), len(meters)))
        self._checks = sparse.vstack([zeros, self._agreements()], format="csr")
        self.size = model.used.size + self._checks.shape[0]
        self.degrees_of_freedom = model.degrees_of_freedom + len(self.off)

    def residuals(self, by_slot: Floats, values: Floats) -> Floats:
        return np.concatenate([by_slot.ravel(), self._checks @ np.nan_to_num(values)])

    @cached_property
    def by_reading(self) -> sparse.csc_array:
        """How the residuals move with each reading."""
        model = self._model
        slot, share = model.layout.slot, np.ones(len(model.measurements))
        if (sums := model.layout.sums) is not None:
            share[sums.meter] = sums.sign * sums.share
        meter = np.flatnonzero(slot != NO_SLOT)
        entries = (share[meter] * model.root_weights.ravel()[slot[meter]], (slot[meter], meter))
        slots = sparse.csr_array(entries, (model.used.size, len(slot)))
        return sparse.vstack([slots, self._checks], format="csc")

    def _agreements(self) -> sparse.csr_array:
        model, sums = self._model, self._model.layout.sums
        sigmas = model.measurements.sigmas
        if sums is None:
            return sparse.csr_array((0, len(sigmas)))
        rows = np.arange(len(sums.meter))
        own = sparse.csr_array((sums.sign, (rows, sums.meter)), (len(rows), len(sigmas)))
        averages = sparse.csr_array(
            (sums.sign * sums.share, (sums.place, sums.meter)), (len(sums.place_sum), len(sigmas))
        )
        checked = (sums.share < 1) & (sigmas[sums.meter] > 0)
        checked &= model.ignored[sums.meter] == Ignored.NO
        weights = sparse.diags_array(1 / sigmas[sums.meter[checked]])
        return weights @ (own - averages[sums.place])[checked]
