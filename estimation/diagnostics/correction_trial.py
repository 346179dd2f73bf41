"""A sign or unit error in the measurements, and the means to try out its correction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.estimators.estimator import estimate
from estimation.estimators.result import Estimate, fit_of
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import Ignored
from estimation.measurements.types import Quantity

# The median normalised residual of sound data is 0.67, whatever a few gross errors do.
_FITTING_MEDIAN = 1.5
# The right correction converges well within this, and a wrong one is not worth waiting for.
_MAX_ITERATIONS = 30


@dataclass(frozen=True)
class SignOrUnitError:
    """`sentence` says what happened to the measurements at `rows`, and `remedy` what to do.

    `corrected` is the whole set with this mistake, and no other, undone.
    """

    kind: Literal[
        "flipped_sign", "load_convention", "per_unit_as_mw", "variance_as_sigma", "pmu_offset"
    ]
    rows: Ints
    sentence: str
    remedy: str
    corrected: MeasurementSet

    @property
    def is_shared(self) -> bool:
        """Whether many measurements have it, so that no one of them is to blame."""
        return len(self.rows) > 1


class CorrectionTrial:
    """Estimates altered measurements the way that `result` was estimated."""

    def __init__(self, result: Estimate, on_refit: Callable[[], None]) -> None:
        self._on_refit = on_refit
        self.result, self.measurements = result, result.measurements
        self.network = fit_of(result).model.network
        self.alarmed = fit_of(result).test.alarmed or result.chi_square_passed is False
        self._options = fit_of(result).setup.options.model_dump(exclude={"snapshot", "bad_data"})
        self._options["max_iterations"] = min(self._options["max_iterations"], _MAX_ITERATIONS)
        self.in_use = result.ignored_because == ""

    def has(self, quantity: Quantity) -> Bools:
        """The measurements in use of that type."""
        return self.in_use & (self.measurements.quantities == quantity)

    def estimate(self, measurements: MeasurementSet) -> Estimate:
        self._on_refit()
        return estimate(self.network, measurements, **self._options)

    @staticmethod
    def fits(result: Estimate) -> bool:
        """Whether the state is plausible and most of the measurements agree with it."""
        if (fit_of(result).model.ignored == Ignored.FAILED_AREA).any():
            return False
        sizes = result.normalized_residuals[~np.isnan(result.normalized_residuals)]
        return result.plausible and len(sizes) > 0 and bool(np.median(sizes) < _FITTING_MEDIAN)
