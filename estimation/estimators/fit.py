"""One solve as data, and the statistics that follow from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.bad_data.search import ResidualTest
from estimation.errors import FailureReason
from estimation.estimators.setup import Setup
from estimation.measurements.dependence import count_dependent_rows
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.measurements.screening import Ignored
from estimation.solver.covariance import Statistics, alarm_threshold, error_correlation
from estimation.solver.parameters.fit import ParameterFit
from estimation.solver.plausibility import tidied
from estimation.solver.residual_covariance import CRITICAL_SHARE
from estimation.solver.solution import Solution

Status = Literal["converged", "partial", "unobservable", "diverged"]


@dataclass(eq=False)
class Fit:
    """What `solve` gives. Nothing changes it afterwards, and statistics are computed on first use.

    Arrays by measurement follow `measurements`. `readings` are the same values by slot.
    `objections` are phrases on what makes the state implausible.
    """

    setup: Setup
    values: Floats
    readings: Floats
    solution: Solution
    status: Status
    objections: list[str]

    @property
    def model(self) -> Model:
        return self.setup.model

    @property
    def measurements(self) -> MeasurementSet:
        """The user's measurements, then the zero injections and pseudo-measurements."""
        return self.model.measurements.replace(values=self.values)

    @property
    def has_state(self) -> bool:
        return self.status in ("converged", "partial")

    @property
    def plausible(self) -> bool:
        return self.has_state and not self.objections

    @property
    def failure_reason(self) -> FailureReason | None:
        if self.status == "unobservable":
            return FailureReason.UNOBSERVABLE
        return self.solution.failure.reason if self.solution.failure else None

    @property
    def parameter_fit(self) -> ParameterFit | None:
        """The errors of the parameters, if there is a state and the method allows for them."""
        method = self.setup.method
        return method.parameter_fit(self.solution) if method and self.has_state else None

    def by_bus(self, by_node: Floats) -> Floats:
        """(buses, 2), with NaN for what is unknown."""
        unknown = self.setup.unknown if self.has_state else np.nan
        return by_node.take(self.model.topology.node_of_bus, axis=0) + unknown

    @cached_property
    def residuals(self) -> Floats:
        """Reading less estimate; NaN for an ignored measurement."""
        model = self.model
        if not self.has_state:
            return np.full(len(self.values), np.nan)
        point = model.evaluate(self.solution.state, self.readings, model.used.astype(float))
        explained = self.parameter_fit.explained if self.parameter_fit else 0
        residuals = model.layout.meter_residuals(self.values, point.residual - explained)
        return np.where(model.ignored == Ignored.NO, residuals, np.nan)

    @cached_property
    def objective(self) -> float:
        if not self.has_state:
            return np.nan
        sigmas = self.model.measurements.sigmas
        counted = (self.model.ignored == Ignored.NO) & (sigmas > 0)
        of_parameters = self.parameter_fit.objective if self.parameter_fit else 0
        return float(np.sum((self.residuals[counted] / sigmas[counted]) ** 2)) + of_parameters

    @cached_property
    def degrees_of_freedom(self) -> int:
        model, state = self.model, self.solution.state
        dependent = count_dependent_rows(model, state, self.readings) if self.has_state else 0
        return model.degrees_of_freedom - dependent

    @cached_property
    def statistics(self) -> Statistics:
        if self.setup.method and self.has_state:
            return self.setup.method.statistics(self.solution, self.readings)
        by_slot = np.full(self.readings.shape, np.nan)
        return Statistics(np.full(self.model.held.shape, np.nan), by_slot, by_slot)

    def error_correlation(self, bus: int) -> float:
        """Between the errors of the magnitude and the angle at one bus, to first order."""
        model = self.model
        if not self.has_state or np.isnan(self.setup.unknown[bus]).any():
            return np.nan
        node = model.topology.node_of_bus[bus]
        if self.parameter_fit:
            return self.parameter_fit.error_correlation(node)
        jacobian = model.evaluate(self.solution.state, self.readings, model.root_weights).jacobian
        return error_correlation(model.pattern, model.held, jacobian, node)

    def normalized(self, statistics: Statistics) -> tuple[Floats, Bools]:
        """The signed normalised residuals, and the meters that are fitted whatever they read."""
        layout, sigmas = self.model.layout, self.model.measurements.sigmas
        variances = layout.meter_variances(sigmas, statistics.residual_variance)
        unchecked = (sigmas > 0) & (variances < CRITICAL_SHARE * sigmas**2)
        deviations = np.sqrt(np.where((sigmas > 0) & ~unchecked, variances, np.nan))
        return layout.meter_residuals(self.values, statistics.residual) / deviations, unchecked

    @cached_property
    def _normalized(self) -> tuple[Floats, Bools]:
        return self.normalized(self.statistics)

    @property
    def critical(self) -> Bools:
        return self.test.criticality.critical | self._normalized[1]

    @cached_property
    def test(self) -> ResidualTest:
        """The normalised residuals against their threshold."""
        normalized, fit = self._normalized[0], self.parameter_fit
        # Without a state there are no residuals to count, but the search still needs a threshold.
        tested = normalized if self.has_state else self.values
        threshold = self.setup.options.residual_threshold or alarm_threshold(tested)
        state = self.solution.state if self.has_state else None
        uncertain = fit.uncertain if fit else None
        return ResidualTest(self.model, state, self.plausible, normalized, threshold, uncertain)


def solve(setup: Setup, values: Floats) -> Fit:
    """Run the method on `values`, which are by measurement of the setup's model."""
    model, method = setup.model, setup.method
    readings = model.layout.readings_by_slot(values)
    if method is None:
        return Fit(setup, values, readings, Solution(model.flat_state()), "unobservable", [])
    solution, objections = method.estimate(readings), []
    if solution.failure:
        return Fit(setup, values, readings, solution, "diverged", [])
    if solution.checked is not solution.state and not method.plausibility.is_tidy(solution.state):
        solution.state = tidied(model, solution.state)
        objections = method.plausibility.objections(solution.state)
    status: Status = "partial" if setup.is_partial else "converged"
    return Fit(setup, values, readings, solution, status, objections)
