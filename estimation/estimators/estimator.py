"""The one entry point to every estimation method."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimation.arrays import Bools, Floats
from estimation.compiled import kernel
from estimation.errors import InputError, Problem
from estimation.estimators.batch import Estimates, solve_batch
from estimation.estimators.method import StartsAnywhere
from estimation.estimators.methods.registry import METHODS
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.removal import without_bad_data
from estimation.estimators.result import Estimate
from estimation.estimators.setup import Setup
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.pseudo import with_pseudo_measurements
from estimation.measurements.screening import LARGEST_NUMBER, check_fit, with_zero_injections
from estimation.network.model import Network
from estimation.wording import counted


class Estimator:
    """Prepares a network and a layout of meters once, for any number of solves.

    The options are those of `EstimatorOptions`. Solves are independent of one another, and may run
    in several threads at once.
    """

    def __init__(self, network: Network, measurements: MeasurementSet, **options: Any) -> None:
        settings = EstimatorOptions.parse(options)
        check_fit(network, measurements)
        measurements, warnings = one_snapshot(measurements, settings.snapshot)
        self._network, self._measurements = network, measurements
        self._missing = np.isnan(measurements.values)
        measurements = with_added_rows(network, measurements, settings)
        method = METHODS[settings.method]
        if settings.gives_uncertainty and not method.allows_for_parameters:
            warnings.append(
                f"The method {settings.method} takes the network's parameters to be exact. "
                "Only gwls and ewls allow for their sigmas."
            )
        if settings.start != "own" and not issubclass(method, StartsAnywhere):
            warnings.append(f"The method {settings.method} always makes its own start.")
        if settings.areas != "file" and settings.method != "multi-area":
            warnings.append(f"The method {settings.method} takes no notice of the option areas.")
        model = method.prepare(network, measurements, settings)
        self._setup = Setup(
            model=model,
            options=settings,
            method=method(model, settings) if model.is_observable else None,
            measurements=self._measurements,
            warnings=warnings,
        )

    def solve(self, values: ArrayLike | None = None) -> Estimate:
        """Estimate from `values`, shaped like `measurements.values`; by default from those.

        A NaN or a masked entry is a meter without a reading. If those are not the ones that were
        prepared for, this solve prepares its own structure.
        """
        setup = self._setup
        if values is None:
            return estimate_with(setup, setup.model.measurements.values)
        readings = self._checked(values, dimensions=1)
        added = setup.model.measurements.values[len(readings) :]
        complete = np.concatenate([readings, added])
        if _has_other_gaps(complete, self._missing):
            changed = self._measurements.replace(values=readings)
            options = setup.options.model_dump(exclude={"snapshot"})
            return Estimator(self._network, changed, **options).solve()
        return estimate_with(setup, complete)

    def solve_many(self, values: ArrayLike) -> Estimates:
        """Estimate from each row of `values`, of shape (snapshots, measurements)."""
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
    """Estimate the network's state. The options are those of `Estimator`."""
    return Estimator(network, measurements, **options).solve()


def estimate_with(
    setup: Setup, values: Floats, on_refit: Callable[[], None] | None = None
) -> Estimate:
    """Without any part that the method gives up on and, if the options ask, without bad data.

    With `on_refit` the search for bad data runs at once, and calls it before each of its estimates.
    """
    found = Estimate(setup, values)
    while (rows := found._solution.abandoned) is not None:
        found = Estimate(found._setup.abandoning(rows, found._solution.failure), values)
    if on_refit:
        found._bad_data = found._search_for_bad_data(on_refit)
    return without_bad_data(found) if setup.options.bad_data == "remove" else found


def with_added_rows(
    network: Network, measurements: MeasurementSet, options: EstimatorOptions
) -> MeasurementSet:
    """The measurements, then the zero injections and pseudo-measurements that apply."""
    if options.zero_injection == "auto":
        measurements = with_zero_injections(network, measurements)
    elif (stars := network.buses.star_point & network.buses.in_service).any():
        measurements = with_zero_injections(network, measurements, stars)
    extent, share = options.pseudo_measurements, options.pseudo_sigma
    return with_pseudo_measurements(network, measurements, extent, share)


def one_snapshot(
    measurements: MeasurementSet, number: int | None
) -> tuple[MeasurementSet, list[str]]:
    count = max(len(measurements.times), 1)
    if number is not None and number > count:
        cause = f"the measurements hold only {counted(count, 'snapshot')}"
        raise InputError(Problem("option snapshot", cause, column="snapshot"))
    if count == 1:
        return measurements, []
    chosen = measurements.snapshot((number or 1) - 1)
    return chosen, [
        f"The measurements hold {count:,} snapshots; this is the one at {chosen.times[0]}. "
        "The option snapshot chooses another."
    ]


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
