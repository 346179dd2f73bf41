"""The estimate without the measurements that are known to be bad."""

from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.bad_data.search import left_out_residuals
from estimation.estimators.result import Estimate
from estimation.estimators.setup import Setup
from estimation.measurements.screening import Ignored


class CleanedEstimate(Estimate):
    """A removed row has its residual here, and the normalised residual that condemned it."""

    def __init__(self, setup: Setup, original: Estimate) -> None:
        super().__init__(setup, original._values)
        self._original = original
        self._bad_data = original._bad_data

    @property
    def before_removal(self) -> Estimate:
        return self._original

    @property
    def _removed(self) -> Bools:
        return self._bad_data.removable

    @property
    def _ignored(self) -> Ints:
        return np.where(self._removed, Ignored.NO, self._model.ignored)

    @cached_property
    def _residuals(self) -> Floats:
        residuals = super()._residuals
        if not self._has_state:
            return residuals
        left_out, _ = left_out_residuals(
            self._all_measurements,
            self._removed,
            self._solution.state,
            self._setup.prepare,
            self._fit.uncertain,
        )
        return np.where(self._removed, left_out, residuals)

    @cached_property
    def normalized_residuals(self) -> Floats:
        sizes = abs(self._signed_residuals)
        for suspect in self._bad_data.suspects:
            if suspect.removable:
                sizes[suspect.row] = suspect.size
        return sizes[: len(self._setup.measurements)]


def without_bad_data(estimate: Estimate) -> Estimate:
    removable = estimate._bad_data.removable
    setup = estimate._setup.without(removable) if removable.any() else None
    return CleanedEstimate(setup, estimate) if setup else estimate
