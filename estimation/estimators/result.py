"""An estimate, and everything that can be worked out from it."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import chdtri

from estimation.arrays import TEXT, Bools, Complexes, Floats, Ints, Texts, phasors
from estimation.bad_data.search import BadData, Fit, Search
from estimation.compiled import kernel
from estimation.estimators.method import Solution
from estimation.estimators.setup import Setup
from estimation.estimators.trace import Iteration, condition
from estimation.measurements.dependence import count_dependent_rows
from estimation.measurements.explanation import explain_unobservable
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.screening import REASONS, Ignored, estimates_from, explain_ignored
from estimation.measurements.types import Quantity
from estimation.network.flows import Flows
from estimation.network.state import NetworkState
from estimation.solver.covariance import (
    FALSE_ALARM_RATE,
    Statistics,
    alarm_threshold,
    error_correlation,
)
from estimation.solver.parameter_fit import ParameterFit
from estimation.solver.plausibility import Plausibility, tidied
from estimation.solver.residual_covariance import CRITICAL_SHARE
from estimation.wording import listed, named

Status = Literal["converged", "partial", "unobservable", "diverged"]


class Estimate(NetworkState):
    """The estimated state. What is not needed for it is computed on first use.

    `status` is "converged", "partial" (some buses could not be estimated), "unobservable" or
    "diverged"; `explanation` says why. Unknown numbers are NaN, and with the last two statuses all
    are. Arrays by measurement are in the order, and the units, of `measurements.values`.
    """

    def __init__(self, setup: Setup, values: Floats) -> None:
        model = self._model = setup.model
        self._setup, self._values = setup, values
        self.method: str = setup.options.method
        self._base_mva = model.network.base_mva
        self._readings = model.layout.readings_by_slot(values)
        self._objections: list[str] = []
        self.status: Status
        if setup.method is None:
            self.status, self._solution = "unobservable", Solution(model.flat_state(), [])
        else:
            self._solution = setup.solve(self._readings)
            self.status = self._judge(self._solution, setup.method.plausibility)
        self.iterations = self._solution.iterations
        self.safeguards = self._solution.safeguards
        self._has_state = self.status in ("converged", "partial")
        unknown = setup.unknown if self._has_state else np.full_like(setup.unknown, np.nan)
        self.vm_pu, self.va_deg = np.empty(len(unknown)), np.empty(len(unknown))
        nodes = model.topology.node_of_bus
        write_voltages(self._solution.state, nodes, unknown, self.vm_pu, self.va_deg)

    def __repr__(self) -> str:
        return f"<Estimate: {self.status} after {self.iterations} iterations>"

    def _judge(self, solution: Solution, plausibility: Plausibility) -> Status:
        if solution.failure:
            return "diverged"
        if not plausibility.is_tidy(solution.state):
            solution.state = tidied(self._model, solution.state)
            self._objections = plausibility.objections(solution.state)
        return "partial" if self._setup.is_partial else "converged"

    def _by_bus(self, by_node: Floats) -> Floats:
        unknown = self._setup.unknown if self._has_state else np.nan
        return by_node.take(self._model.topology.node_of_bus, axis=0) + unknown

    @property
    def plausible(self) -> bool:
        """Whether there is a state, and a power system could be in it."""
        return self._has_state and not self._objections

    @cached_property
    def explanation(self) -> str:
        """Why all or part of the state is missing, or nothing if none is."""
        if self.status == "converged":
            return ""
        return self._solution.failure or " ".join(explain_unobservable(self._model))

    @cached_property
    def warnings(self) -> list[str]:
        model, count = self._model, len(self._setup.measurements)
        found = [*self._setup.warnings, *self._solution.warnings]
        if self._objections:
            found.insert(0, f"The state is not plausible: {listed(self._objections)}.")
        found += self._prefilter_flags()
        if self._has_state:
            found += explain_unobservable(model)
        if self.status != "unobservable":
            ignored, values = self._ignored[:count], self._values[:count]
            found += explain_ignored(self._setup.measurements, ignored, values)
        return found

    @property
    def measurements(self) -> MeasurementSet:
        """The measurements that were estimated from: of a series, only the chosen snapshot."""
        given = self._setup.measurements
        return given.replace(values=self._values[: len(given)])

    @property
    def _all_measurements(self) -> MeasurementSet:
        """`measurements`, then the zero injections and pseudo-measurements that were added."""
        return self._model.measurements.replace(values=self._values)

    @cached_property
    def ignored_because(self) -> Texts:
        """Why each measurement was left out; empty if it was not."""
        reasons = np.array([REASONS[reason] for reason in Ignored], TEXT)
        return reasons[self._ignored[: len(self._setup.measurements)]]

    @property
    def _ignored(self) -> Ints:
        return self._model.ignored

    @property
    def residuals(self) -> Floats:
        """Reading less estimate; NaN for an ignored measurement."""
        return self._residuals[: len(self._setup.measurements)]

    @cached_property
    def _residuals(self) -> Floats:
        model = self._model
        if not self._has_state:
            return np.full(len(self._values), np.nan)
        point = model.evaluate(self._solution.state, self._readings, model.used.astype(float))
        explained = self._parameter_fit.explained if self._parameter_fit else 0
        residuals = model.layout.meter_residuals(self._values, point.residual - explained)
        return np.where(model.ignored == Ignored.NO, residuals, np.nan)

    @cached_property
    def objective(self) -> float:
        """The sum of (residual / sigma)^2 over the measurements that are used and not exact.

        Uncertain parameters add their own (error / sigma)^2.
        """
        if not self._has_state:
            return np.nan
        sigmas = self._model.measurements.sigmas
        counted = (self._model.ignored == Ignored.NO) & (sigmas > 0)
        of_parameters = self._parameter_fit.objective if self._parameter_fit else 0
        return float(np.sum((self._residuals[counted] / sigmas[counted]) ** 2)) + of_parameters

    @cached_property
    def degrees_of_freedom(self) -> int:
        """The measurements used, less the variables estimated and the dependent exact rows."""
        model, state = self._model, self._solution.state
        dependent = count_dependent_rows(model, state, self._readings) if self._has_state else 0
        return model.degrees_of_freedom - dependent

    @property
    def chi_square_limit(self) -> float:
        """The objective that sound data exceed once in a hundred.

        NaN without redundancy, and for a method that does not minimise the objective.
        """
        method = self._setup.method
        freedom = self.degrees_of_freedom if method and method.minimises_squares else 0
        return float(chdtri(freedom, FALSE_ALARM_RATE)) if freedom > 0 else np.nan

    @property
    def chi_square_passed(self) -> bool | None:
        """Whether the objective is within that limit, or None if there is nothing to test."""
        if np.isnan(self.objective + self.chi_square_limit):
            return None
        return self.objective <= self.chi_square_limit

    @cached_property
    def _statistics(self) -> Statistics:
        if self._setup.method and self._has_state:
            return self._setup.method.statistics(self._solution, self._readings)
        by_slot = np.full(self._readings.shape, np.nan)
        return Statistics(np.full(self._model.held.shape, np.nan), by_slot, by_slot)

    @cached_property
    def vm_std_pu(self) -> Floats:
        return np.sqrt(self._by_bus(self._statistics.state_variance)[:, MAGNITUDE])

    @cached_property
    def va_std_deg(self) -> Floats:
        return np.degrees(np.sqrt(self._by_bus(self._statistics.state_variance)[:, ANGLE]))

    def _error_correlation(self, position: int) -> float:
        """Between the errors of the magnitude and the angle at one bus, to first order."""
        model, fit = self._model, self._parameter_fit
        if np.isnan(self.vm_pu[position] + self.va_deg[position]):
            return np.nan
        node = model.topology.node_of_bus[position]
        if fit:
            return fit.error_correlation(node)
        jacobian = model.evaluate(self._solution.state, self._readings, model.root_weights).jacobian
        return error_correlation(model.pattern, model.held, jacobian, node)

    @property
    def _parameter_fit(self) -> ParameterFit | None:
        """The errors of the parameters, if there is a state and the method allows for them."""
        return self._solution.parameter_fit if self._has_state else None

    @cached_property
    def _std_from_parameters(self) -> Floats:
        fit, none = self._parameter_fit, np.zeros(self._model.held.shape)
        return np.sqrt(self._by_bus(fit.variance_from_parameters if fit else none))

    @property
    def vm_std_parameters_pu(self) -> Floats:
        """The part of `vm_std_pu` due to uncertain parameters. Parts add up in their squares."""
        return self._std_from_parameters[:, MAGNITUDE]

    @property
    def va_std_parameters_deg(self) -> Floats:
        return np.degrees(self._std_from_parameters[:, ANGLE])

    @cached_property
    def _residual_variances(self) -> Floats:
        model = self._model
        variances = self._statistics.residual_variance
        return model.layout.meter_variances(model.measurements.sigmas, variances)

    @property
    def _unchecked(self) -> Bools:
        sigmas = self._model.measurements.sigmas
        return (sigmas > 0) & (self._residual_variances < CRITICAL_SHARE * sigmas**2)

    @cached_property
    def critical(self) -> Bools:
        """Whether each measurement is needed for observability, or is fitted whatever it reads."""
        return (self._fit.redundancy.critical | self._unchecked)[: len(self._setup.measurements)]

    @cached_property
    def _signed_residuals(self) -> Floats:
        residuals = self._model.layout.meter_residuals(self._values, self._statistics.residual)
        testable = (self._model.measurements.sigmas > 0) & ~self._unchecked
        return residuals / np.sqrt(np.where(testable, self._residual_variances, np.nan))

    @cached_property
    def normalized_residuals(self) -> Floats:
        """The size of each residual over its own standard deviation.

        NaN for a measurement that is ignored, exact, or fitted whatever it reads.
        """
        return abs(self._signed_residuals[: len(self._setup.measurements)])

    @cached_property
    def residual_threshold(self) -> float:
        """Unless an option sets it, what the largest of sound data exceeds once in a hundred."""
        # Without a state there are no residuals to count, but the search still needs the figure.
        tested = self._signed_residuals if self._has_state else self._values
        return self._setup.options.residual_threshold or alarm_threshold(tested)

    @cached_property
    def _fit(self) -> Fit:
        state = self._solution.state if self._has_state else None
        normalized, threshold = self._signed_residuals, self.residual_threshold
        fit = self._solution.parameter_fit
        uncertain = fit.uncertain if fit else None
        return Fit(self._model, state, self.plausible, normalized, threshold, uncertain)

    @cached_property
    def _bad_data(self) -> BadData:
        """The gross errors that explain the residuals. By row of `_all_measurements`."""
        return self._search_for_bad_data(lambda: None)

    def _search_for_bad_data(self, on_refit: Callable[[], None]) -> BadData:
        def refit(rows: Bools) -> Fit | None:
            on_refit()
            setup = self._setup.without(rows)
            return Estimate(setup, self._values)._fit if setup else None

        search = Search(self._fit, self._values, refit, self._setup.prepare)
        return search.run(self._solution.suspects)

    @property
    def before_removal(self) -> "Estimate":
        """The estimate from all the measurements, the removed ones included."""
        return self

    @property
    def _removed(self) -> Bools:
        return np.zeros(len(self._values), bool)

    @cached_property
    def measurement_status(self) -> Texts:
        """Of each measurement: "used", "suspect", "removed", "critical" or "ignored"."""
        count = len(self._setup.measurements)
        status = np.full(count, "used", TEXT)
        status[self._bad_data.blamed[:count]] = "suspect"
        status[self.critical] = "critical"
        status[self._ignored[:count] != Ignored.NO] = "ignored"
        status[self._removed[:count]] = "removed"
        return status

    @cached_property
    def prefilter_residuals(self) -> Floats | None:
        """The normalised residuals of the linear first stage, or None if the method has none.

        They exist even if the estimate diverged. NaN for a measurement that the stage cannot test.
        """
        method, layout = self._setup.method, self._model.layout
        statistics = method.prefilter_statistics(self._readings) if method else None
        if statistics is None:
            return None
        sigmas = self._model.measurements.sigmas
        variances = layout.meter_variances(sigmas, statistics.residual_variance)
        testable = (sigmas > 0) & (variances >= CRITICAL_SHARE * sigmas**2)
        residuals = layout.meter_residuals(self._values, statistics.residual)
        sizes = abs(residuals) / np.sqrt(np.where(testable, variances, np.nan))
        return sizes[: len(self._setup.measurements)]

    def _prefilter_flags(self) -> list[str]:
        sizes = self.prefilter_residuals
        if sizes is None or not len(flagged := np.flatnonzero(sizes > alarm_threshold(sizes))):
            return []
        flagged = flagged[np.argsort(-sizes[flagged], kind="stable")]
        return [
            f"The prefilter flags {named('measurement', self._setup.measurements.ids[flagged])}, "
            f"up to {sizes[flagged[0]]:,.1f} standard deviations off."
        ]

    @cached_property
    def _singular_values(self) -> tuple[float, float]:
        if self._setup.method and self._has_state:
            if last_stage := self._solution.trace[-1].singular_values:
                return last_stage()
            return self._setup.method.singular_values(self._solution.state, self._readings)
        return np.nan, np.nan

    @property
    def smallest_singular_value(self) -> float:
        """Of the matrix that the method solves, at the estimate."""
        return self._singular_values[0]

    @property
    def condition_number(self) -> float:
        """In the 2-norm, of the matrix that the method solves, at the estimate."""
        return condition(*self._singular_values)

    @cached_property
    def trace(self) -> list[Iteration]:
        """The start and each iteration after it."""
        method, number, trace = self._setup.method, 0, []
        if method is None:
            return []
        for iterate in self._solution.trace:
            number += not np.isnan(iterate.step)
            trace.append(Iteration(number, iterate, method, self._readings))
        return trace

    @property
    def voltage(self) -> Complexes:
        """The complex bus voltages in per unit."""
        return phasors(self.vm_pu, np.radians(self.va_deg))

    def _compute_flows(self) -> Flows:
        """Flows need only the angles within an observable island, so more of them may be known."""
        model = self._model
        state = self._solution.state if self._has_state else np.full(model.held.shape, np.nan)
        meters, estimates = model.measurements, estimates_from(self._values, self._residuals)
        injection = np.full(len(model.live), complex(np.nan, np.nan))
        for part, quantity in ((injection.real, Quantity.P), (injection.imag, Quantity.Q)):
            chosen = (meters.quantities == quantity) & (meters.branches == NO_BRANCH)
            chosen &= ~np.isnan(estimates)
            part[meters.buses[chosen]] = estimates[chosen]
        return (self._parameter_fit or model).flows(state, injection)


@kernel
def write_voltages(
    state: Floats, node_of_bus: Ints, unknown: Floats, vm_pu: Floats, va_deg: Floats
) -> None:
    for bus in range(len(node_of_bus)):
        node = np.uint64(node_of_bus[bus])
        vm_pu[bus] = state[node, MAGNITUDE] + unknown[bus, MAGNITUDE]
        va_deg[bus] = np.degrees(state[node, ANGLE]) + unknown[bus, ANGLE]
