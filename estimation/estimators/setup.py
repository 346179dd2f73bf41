"""What is prepared once for all the estimates of one layout of meters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.errors import InputError
from estimation.estimators.method import Method, Solution, StartsAnywhere
from estimation.estimators.methods.registry import METHODS
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.measurements.screening import Ignored
from estimation.solver.initial_state import InitialState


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

    @cached_property
    def _linear_start(self) -> InitialState:
        return InitialState(self.model)

    def solve(self, readings: Floats) -> Solution:
        """The method's solution, from the start that the options ask for."""
        assert self.method
        if self.options.start == "own" or not isinstance(self.method, StartsAnywhere):
            return self.method.solve(readings)
        if self.options.start == "flat":
            return self.method.solve_from(self.model.flat_state(), readings, "flat start")
        return self.method.solve_from(self._linear_start(readings), readings, "linear fit")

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
