"""The one entry point to every estimation method."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimation.arrays import Bools, Floats
from estimation.compiled import kernel
from estimation.errors import InputError, Problem
from estimation.estimators.batch import Estimates, solve_batch
from estimation.estimators.details import estimate_in_detail
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.result import Estimate
from estimation.estimators.setup import set_up
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import LARGEST_NUMBER
from estimation.network.model import Network


class Estimator:
    """Prepares a network and a layout of meters once, for any number of solves.

    The arguments, and the `InputError` for unusable ones, are those of `estimate`. Solves are
    independent of one another, and may run in several threads at once.
    """

    def __init__(self, network: Network, measurements: MeasurementSet, **options: Any) -> None:
        self._setup = set_up(network, measurements, EstimatorOptions.parse(options))
        self._missing = np.isnan(self._setup.measurements.values)

    def solve(self, values: ArrayLike | None = None) -> Estimate:
        """Estimate from `values`, shaped like `measurements.values`; by default from those.

        A NaN or a masked entry is a meter without a reading. If those are not the ones that were
        prepared for, this solve prepares its own structure.
        """
        setup = self._setup
        complete = setup.model.measurements.values
        if values is not None:
            readings = self._checked(values, dimensions=1)
            complete = np.concatenate([readings, complete[len(readings) :]])
            if _has_other_gaps(complete, self._missing):
                options = setup.options.model_copy(update={"snapshot": None})
                changed = setup.measurements.replace(values=readings)
                setup = set_up(setup.model.network, changed, options)
                complete = setup.model.measurements.values
        return Estimate(estimate_in_detail(setup, complete))

    def solve_many(self, values: ArrayLike) -> Estimates:
        """Estimate from each row of `values`, of shape (snapshots, measurements).

        The results are those of `solve` on each row. Similar snapshots are solved side by side,
        which is many times faster.
        """
        return solve_batch(self._setup, self._checked(values, dimensions=2), self.solve)

    def _checked(self, values: ArrayLike, dimensions: int) -> Floats:
        count = len(self._missing)
        try:
            array = _as_readings(values)
        except (TypeError, ValueError) as error:
            raise InputError(Problem("values", f"they must be real numbers ({error})")) from None
        if array.ndim != dimensions or array.shape[-1] != count:
            wanted = f"({count},)" if dimensions == 1 else f"(snapshots, {count})"
            raise InputError(Problem("values", f"the shape must be {wanted}, not {array.shape}"))
        return array


def estimate(network: Network, measurements: MeasurementSet, **options: Any) -> Estimate:
    """Estimate the state of a network from one snapshot of measurements.

    By default this is weighted least squares: the voltages x that minimise
    sum(((z - h(x)) / sigma)^2) over the readings z, with each measurement whose sigma is 0 held as
    an equality constraint (Abur and Gómez-Expósito, "Power System State Estimation").

    Args:
        network: As `read_network` or `load_example` gives it.
        measurements: As `read_measurements` or `simulate` gives them for that network.
        **options: Those of the study `estimate`, such as `method`, `bad_data` and `tolerance`.

    Returns:
        The estimate. One that fails is returned too: see its `status` and `failure_reason`.

    Raises:
        InputError: The input or an option cannot be used.
    """
    return Estimator(network, measurements, **options).solve()


def _as_readings(values: ArrayLike) -> Floats:
    """A plain conversion would use the numbers under a mask, and drop imaginary parts."""
    array = np.asanyarray(values)
    if array.dtype.kind == "c":
        raise TypeError("a complex one is two readings, each with a row of its own")
    if type(array) is not np.ndarray:
        array = np.ma.filled(array.astype(float), np.nan)
    return np.asarray(array, float)


@kernel
def _has_other_gaps(values: Floats, missing: Bools) -> bool:
    other = 0
    for index in range(len(missing)):
        other += (abs(values[index]) < LARGEST_NUMBER) == missing[index]
    return other > 0
