"""An estimate, as users see it."""

from functools import cached_property

import numpy as np
from scipy.special import chdtri

from estimation.arrays import TEXT, Bools, Complexes, Floats, Ints, Texts, phasors
from estimation.compiled import kernel
from estimation.errors import FailureReason
from estimation.estimators.details import Details
from estimation.estimators.fit import Fit, Status
from estimation.estimators.trace import Iteration, condition
from estimation.estimators.warnings import ambiguous_buses, warnings_of
from estimation.measurements.explanation import explain_unobservable
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.screening import REASONS, Ignored, estimates_from
from estimation.measurements.types import Quantity
from estimation.network.flows import Flows
from estimation.network.state import NetworkState
from estimation.solver.covariance import FALSE_ALARM_RATE


class Estimate(NetworkState):
    """The result of `estimate` or `Estimator.solve`. Statistics are computed on first use.

    Arrays by bus and by branch are in the order of the network file. Arrays by measurement are in
    the order, and the units, of `measurements.values`. Unknown numbers are NaN.

    Attributes:
        status: "converged", "partial" (some buses could not be estimated), "unobservable" or
            "diverged". With the last two, every number is NaN. `explanation` says why.
        vm_pu: The voltage magnitudes.
        va_deg: The voltage angles.
        method: The name of the method.
        iterations: The number of steps in `trace`.
        safeguards: Short phrases for what the method did beyond plain steps.
    """

    def __init__(self, details: Details) -> None:
        self._details, self._fit = details, details.fit
        fit, setup = details.fit, details.fit.setup
        self._base_mva = setup.model.network.base_mva
        self.method: str = setup.options.method
        self.status: Status = fit.status
        self.iterations = fit.solution.iterations
        self.safeguards = fit.solution.safeguards
        unknown = setup.unknown if fit.has_state else np.full_like(setup.unknown, np.nan)
        self.vm_pu, self.va_deg = np.empty(len(unknown)), np.empty(len(unknown))
        nodes = setup.model.topology.node_of_bus
        write_voltages(fit.solution.state, nodes, unknown, self.vm_pu, self.va_deg)

    def __repr__(self) -> str:
        return f"<Estimate: {self.status} after {self.iterations} iterations>"

    @property
    def _count(self) -> int:
        """Of the user's own measurements, which come before any that were added."""
        return len(self._fit.setup.measurements)

    @property
    def plausible(self) -> bool:
        """Whether there is a state, and a power system could be in it."""
        return self._fit.plausible

    @property
    def failure_reason(self) -> FailureReason | None:
        """Why there is no state, for programs; None if there is one."""
        return self._fit.failure_reason

    @cached_property
    def explanation(self) -> str:
        """Why all or part of the state is missing, or nothing if none is."""
        if failure := self._fit.solution.failure:
            return failure.sentence
        return "" if self.status == "converged" else " ".join(explain_unobservable(self._fit.model))

    @property
    def ambiguous_buses(self) -> Ints:
        """The ids of the buses at which a second solution is far from this one; mostly none.

        Ammeters and current angles can leave two states that fit equally well. The standard
        deviations then describe only the one that is given.
        """
        return ambiguous_buses(self._fit.model, self._fit.solution)

    @cached_property
    def warnings(self) -> list[str]:
        """Sentences on whatever limits the trust in this estimate."""
        return warnings_of(self._details, self.prefilter_residuals)

    @property
    def measurements(self) -> MeasurementSet:
        """The measurements that were estimated from: of a series, only the chosen snapshot."""
        return self._fit.setup.measurements.replace(values=self._fit.values[: self._count])

    @cached_property
    def ignored_because(self) -> Texts:
        """Why each measurement was left out; empty if it was not."""
        reasons = np.array([REASONS[reason] for reason in Ignored], TEXT)
        return reasons[self._details.ignored[: self._count]]

    @property
    def residuals(self) -> Floats:
        """The residuals z - h(x): each reading less its estimate. NaN for an ignored one."""
        return self._details.residuals[: self._count]

    @property
    def objective(self) -> float:
        """The sum of (residual / sigma)^2 over the measurements in use, without the constraints.

        Uncertain parameters add their own (error / sigma)^2.
        """
        return self._fit.objective

    @property
    def degrees_of_freedom(self) -> int:
        """The measurements used, less the variables estimated and the dependent constraints."""
        return self._fit.degrees_of_freedom

    @property
    def chi_square_limit(self) -> float:
        """The objective that sound data exceed once in a hundred.

        NaN without redundancy, and for a method that does not minimise the objective.
        """
        method = self._fit.setup.method
        freedom = self.degrees_of_freedom if method and method.minimises_squares else 0
        return float(chdtri(freedom, FALSE_ALARM_RATE)) if freedom > 0 else np.nan

    @property
    def chi_square_passed(self) -> bool | None:
        """Whether the objective is within that limit, or None if there is nothing to test."""
        if np.isnan(self.objective + self.chi_square_limit):
            return None
        return self.objective <= self.chi_square_limit

    @cached_property
    def vm_std_pu(self) -> Floats:
        """The standard deviations of `vm_pu`, from the diagonal of the inverse gain matrix."""
        return np.sqrt(self._fit.by_bus(self._fit.statistics.state_variance)[:, MAGNITUDE])

    @cached_property
    def va_std_deg(self) -> Floats:
        """The standard deviations of `va_deg`."""
        return np.degrees(np.sqrt(self._fit.by_bus(self._fit.statistics.state_variance)[:, ANGLE]))

    @cached_property
    def _std_from_parameters(self) -> Floats:
        fit, none = self._fit.parameter_fit, np.zeros(self._fit.model.held.shape)
        return np.sqrt(self._fit.by_bus(fit.variance_from_parameters if fit else none))

    @property
    def vm_std_parameters_pu(self) -> Floats:
        """The part of `vm_std_pu` due to uncertain parameters. Parts add up in their squares."""
        return self._std_from_parameters[:, MAGNITUDE]

    @property
    def va_std_parameters_deg(self) -> Floats:
        """The part of `va_std_deg` due to uncertain parameters."""
        return np.degrees(self._std_from_parameters[:, ANGLE])

    @cached_property
    def critical(self) -> Bools:
        """Whether each measurement is needed for observability, or is fitted whatever it reads."""
        return self._fit.critical[: self._count]

    @cached_property
    def normalized_residuals(self) -> Floats:
        """The size of each residual over its own standard deviation.

        NaN for a measurement that is ignored, an equality constraint, or fitted whatever it reads.
        """
        return self._details.normalized_residuals[: self._count]

    @property
    def residual_threshold(self) -> float:
        """Unless an option sets it, what the largest of sound data exceeds once in a hundred."""
        return self._fit.test.threshold

    @property
    def before_removal(self) -> "Estimate":
        """The estimate from all the measurements, the removed ones included."""
        return self._with_removed if self._details.original else self

    @cached_property
    def _with_removed(self) -> "Estimate":
        assert self._details.original
        return Estimate(Details(self._details.original, self._details.found))

    @cached_property
    def measurement_status(self) -> Texts:
        """Of each measurement: "used", "suspect", "removed", "critical" or "ignored"."""
        details, count = self._details, self._count
        status = np.full(count, "used", TEXT)
        status[details.bad_data.blamed[:count]] = "suspect"
        status[self.critical] = "critical"
        status[details.ignored[:count] != Ignored.NO] = "ignored"
        status[details.removed[:count]] = "removed"
        return status

    @cached_property
    def prefilter_residuals(self) -> Floats | None:
        """The normalised residuals of the linear first stage, or None if the method has none.

        They exist even if the estimate diverged. NaN for a measurement that the stage cannot test.
        """
        fit = self._fit
        method = fit.setup.method
        statistics = method.prefilter_statistics(fit.readings) if method else None
        return None if statistics is None else abs(fit.normalized(statistics)[0][: self._count])

    @cached_property
    def _singular_values(self) -> tuple[float, float]:
        fit = self._fit
        if not (fit.setup.method and fit.has_state):
            return np.nan, np.nan
        if last_stage := fit.solution.trace[-1].singular_values:
            return last_stage()
        return fit.setup.method.singular_values(fit.solution.state, fit.readings)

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
        method, number, trace = self._fit.setup.method, 0, []
        if method is None:
            return []
        for iterate in self._fit.solution.trace:
            number += not np.isnan(iterate.step)
            trace.append(Iteration(number, iterate, method, self._fit.readings))
        return trace

    @property
    def voltage(self) -> Complexes:
        """The complex bus voltages in per unit."""
        return phasors(self.vm_pu, np.radians(self.va_deg))

    def _compute_flows(self) -> Flows:
        """Flows need only the angles within an observable island, so more of them may be known."""
        fit, model = self._fit, self._fit.model
        state = fit.solution.state if fit.has_state else np.full(model.held.shape, np.nan)
        meters, estimates = model.measurements, estimates_from(fit.values, self._details.residuals)
        injection = np.full(len(model.live), complex(np.nan, np.nan))
        for part, quantity in ((injection.real, Quantity.P), (injection.imag, Quantity.Q)):
            chosen = (meters.quantities == quantity) & (meters.branches == NO_BRANCH)
            chosen &= ~np.isnan(estimates)
            part[meters.buses[chosen]] = estimates[chosen]
        return (fit.parameter_fit or model).flows(state, injection)


def details_of(estimate: Estimate) -> Details:
    """For the engine's own use: as an attribute it would be part of the public interface."""
    return estimate._details


def fit_of(estimate: Estimate) -> Fit:
    return estimate._fit


@kernel
def write_voltages(
    state: Floats, node_of_bus: Ints, unknown: Floats, vm_pu: Floats, va_deg: Floats
) -> None:
    for bus in range(len(node_of_bus)):
        node = np.uint64(node_of_bus[bus])
        vm_pu[bus] = state[node, MAGNITUDE] + unknown[bus, MAGNITUDE]
        va_deg[bus] = np.degrees(state[node, ANGLE]) + unknown[bus, ANGLE]
