"""What is prepared once for all the estimates of one layout of meters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.errors import InputError, Problem
from estimation.estimators.method import Method, StartsAnywhere
from estimation.estimators.methods.registry import METHODS
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.measurements.pseudo import with_pseudo_measurements
from estimation.measurements.screening import Ignored, check_fit, with_zero_injections
from estimation.network.model import Network
from estimation.wording import counted


@dataclass(frozen=True)
class Setup:
    """There is no method if nothing is observable.

    `measurements` are the user's. The model's may have more after them.
    """

    model: Model
    options: EstimatorOptions
    method: Method | None
    measurements: MeasurementSet
    warnings: list[str]

    @cached_property
    def unknown(self) -> Floats:
        """(buses, 2): NaN for each angle and magnitude that the meters leave open, else 0."""
        known = self.model.observability.known[self.model.topology.node_of_bus]
        return np.where(known & [True, self.model.estimates_magnitudes], 0.0, np.nan)

    @cached_property
    def is_partial(self) -> bool:
        return not self.model.observability.known.all() or bool(self.model.blind_lines.any())

    def prepare(self, measurements: MeasurementSet) -> Model:
        """The method's model of other measurements on the same network."""
        return METHODS[self.options.method].prepare(self.model.network, measurements, self.options)

    def without(self, rows: Bools) -> "Setup | None":
        """Prepared anew without those readings; None if the method cannot spare them."""
        try:
            model = self._model_without(rows)
            if not model.observability.equals(self.model.observability):
                return None
            method = METHODS[self.options.method](model, self.options)
        except InputError:
            return None
        return replace(self, model=model, method=method)

    def abandoning(self, rows: Bools, why: str) -> "Setup":
        """Prepared anew for whatever the other readings determine."""
        model = self._model_without(rows)
        model.ignored[rows & (self.model.ignored == Ignored.NO)] = Ignored.FAILED_AREA
        method = METHODS[self.options.method](model, self.options) if model.is_observable else None
        warnings = [*self.warnings, why]
        return Setup(model, self.options, method, self.measurements, warnings)

    def _model_without(self, rows: Bools) -> Model:
        meters = self.model.measurements
        model = self.prepare(meters.replace(values=np.where(rows, np.nan, meters.values)))
        model.ignored[self.model.ignored == Ignored.FAILED_AREA] = Ignored.FAILED_AREA
        return model


def set_up(network: Network, measurements: MeasurementSet, options: EstimatorOptions) -> Setup:
    """Raises `InputError` for input that cannot be used."""
    check_fit(network, measurements)
    measurements, warnings = one_snapshot(measurements, options.snapshot)
    method = METHODS[options.method]
    if options.gives_uncertainty and not method.allows_for_parameters:
        warnings.append(
            f"The method {options.method} takes the network's parameters to be exact. "
            "Only gwls and ewls allow for their sigmas."
        )
    if options.start != "own" and not issubclass(method, StartsAnywhere):
        warnings.append(f"The method {options.method} always makes its own start.")
    if options.areas != "file" and options.method != "multi-area":
        warnings.append(f"The method {options.method} takes no notice of the option areas.")
    model = method.prepare(network, with_added_rows(network, measurements, options), options)
    prepared = method(model, options) if model.is_observable else None
    return Setup(model, options, prepared, measurements, warnings)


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
