"""Fits the state together with the readings, parameters and shifts that a hypothesis frees.

The outer iteration is Gauss-Newton on the free values alone, and the state is solved afresh for
each of them by the default estimator, with all its safeguards. After Golub and Pereyra's variable
projection.
"""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from estimation.arrays import Floats
from estimation.diagnostics.evidence import Evidence
from estimation.diagnostics.hypotheses import Cause, Hypothesis
from estimation.diagnostics.linearisation import Linearisation
from estimation.errors import FailureReason
from estimation.estimators.methods.auto import Auto
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.network.model import Network
from estimation.network.parameters import Kind, Parameters
from estimation.network.topology import Topology
from estimation.solver.damped_newton import DampedNewton
from estimation.solver.iteration import Limits
from estimation.solver.line_search import line_search
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Failure, Solution

_MAX_STEPS, _MAX_HALVINGS = 20, 6
# A step is not worth taking if it promises less than this, times one plus the remaining misfit.
_SETTLED = 1e-4
# In per unit or radians: a larger change of state is not predicted well enough to start from.
_TRUSTED_CHANGE = 0.2
_MAX_GROWTH = 30.0
_MAX_TURN = 1.0
# A tap or an impedance that has run away has so little effect that its variance would overflow.
_NO_EFFECT = 1e-100
_SOLVER = EstimatorOptions(tolerance=1e-7, max_iterations=40)


class Refitter:
    """`original` is the hypothesis that nothing is wrong."""

    def __init__(self, network: Network, measurements: MeasurementSet) -> None:
        self._network, self._measurements = network, measurements
        self.parameters = Parameters.of(network)
        self.original = self._solved(self._unsolved(set()), cold=True)

    def fit(
        self,
        causes: Iterable[Cause],
        near: Hypothesis,
        guesses: Mapping[Cause, float] | None = None,
    ) -> Hypothesis:
        """Start from `near`, or from `guesses` where they give a value."""
        start = replace(near, causes=tuple(causes), variances={})
        values = {cause: self.original.value(cause) for cause in near.free}
        values |= {cause: near.value(cause) for cause in start.free}
        values |= guesses or {}
        cold = start.switched != near.switched
        if cold:
            start = replace(self._unsolved(start.switched), causes=start.causes)
        # A state that a wild error has bent is no place to start from.
        cold |= not near.is_sound
        return self._settled(self._solved(_with_values(start, values), cold))

    def _unsolved(self, switched: set[int]) -> Hypothesis:
        branches, rows = self._network.branches, sorted(switched)
        closed = ~(branches.from_closed & branches.to_closed)[rows]
        branches = branches.edit(rows, from_closed=closed, to_closed=closed)
        model = Model(self._network.replace(branches=branches), self._measurements)
        values = self._measurements.values
        return Hypothesis((), model, Evidence(model), self.parameters, values, model.flat_state())

    @staticmethod
    def _solved(start: Hypothesis, cold: bool = False) -> Hypothesis:
        model = start.model
        if not model.is_observable:
            return replace(
                start, failure=Failure(FailureReason.UNOBSERVABLE, "Nothing is observable.")
            )
        if cold:
            solution = Auto(model, _SOLVER).estimate(start.readings)
        else:
            problem, limits = (
                WlsProblem(model, start.readings),
                Limits(_SOLVER.tolerance, _SOLVER.max_iterations),
            )
            solution = DampedNewton(problem, Solution(start.state), limits).run("last fit")
        return replace(start, state=solution.state, failure=solution.failure)

    def _settled(self, fit: Hypothesis) -> Hypothesis:
        free = fit.free
        if not free or not np.isfinite(fit.objective):
            return fit
        for _ in range(_MAX_STEPS):
            linear = Linearisation(fit)
            columns = linear.columns(free)
            changes, left = zip(*map(linear.split, columns.T), strict=True)
            step, variances, fall = _least_squares(np.array(left), linear.split(fit.residuals)[1])
            fit = replace(fit, variances=dict(zip(free, variances.tolist(), strict=True)))
            if not fall > _SETTLED * (1 + max(fit.objective - 2 * fit.degrees_of_freedom, 0)):
                break
            better = self._search(fit, step, -np.tensordot(step, changes, 1))
            if better is None:
                break
            fit, stuck = better, bool(fit.failure and better.failure)
            if stuck:
                break
        return fit

    def _search(self, fit: Hypothesis, step: Floats, change: Floats) -> Hypothesis | None:
        """The first of the step's halvings that lowers the objective. The state moves with it."""
        values = np.array([fit.value(cause) for cause in fit.free])
        longest = min(map(self._longest, fit.free, values, step))

        def trial(length: float) -> tuple[Hypothesis, float]:
            found = _with_values(fit, dict(zip(fit.free, values + length * step, strict=True)))
            if abs(length * change).max() < _TRUSTED_CHANGE:
                found = replace(found, state=fit.state + length * change)
            found = self._solved(found, cold=not fit.is_sound)
            return found, fit.objective - found.objective

        best = line_search(trial, longest=longest, halvings=_MAX_HALVINGS)
        return best[0] if best else None

    def _longest(self, cause: Cause, value: float, step: float) -> float:
        """The share of its step that a reactance, a tap or a shift may take.

        Flows go with the reciprocals of the first two, so a step that seems to cross zero mostly
        overshoots. A reactance may cross once it has shrunk to a trifle beside the step.
        """
        if cause.kind == "shift":
            return _MAX_TURN / max(abs(step), _MAX_TURN)
        kind = self.parameters.kind[cause.position] if cause.kind == "parameter" else None
        if kind not in (Kind.X, Kind.TAP) or not value:
            return 1.0
        growth = step / value
        if growth > 0:
            return min(1.0, _MAX_GROWTH / growth)
        crosses = kind == Kind.X and growth < -_MAX_GROWTH
        return 1.0 if crosses or growth > -0.5 else 1 / (1 - growth)


def _least_squares(rows: Floats, residuals: Floats) -> tuple[Floats, Floats, float]:
    """The mix of `rows` that is nearest to the residuals, its variances, and the fall it gives."""
    sizes = np.linalg.norm(rows, axis=1)
    sizes[sizes < _NO_EFFECT] = 0
    root_weights = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    units = rows * root_weights[:, None]
    inverse, gradient = np.linalg.pinv(units @ units.T, 1e-12, hermitian=True), units @ residuals
    variances = np.where(sizes > 0, np.diag(inverse) * root_weights**2, np.nan)
    return root_weights * (inverse @ gradient), variances, float(gradient @ inverse @ gradient)


def _with_values(fit: Hypothesis, values: Mapping[Cause, float]) -> Hypothesis:
    readings, network = fit.values.copy(), fit.model.network
    parameters, shifts = dict[int, float](), dict[int, float]()
    for cause, value in values.items():
        if cause.kind == "measurement":
            readings[cause.position] = value
        else:
            (shifts if cause.kind == "shift" else parameters)[cause.position] = value
    if parameters:
        chosen = fit.parameters.take(list(parameters))
        network = chosen.applied(network, np.array(list(parameters.values())))
    if shifts:
        branches = network.branches.edit(list(shifts), shift=list(shifts.values()))
        network = network.replace(branches=branches)
    if network is fit.model.network:
        return replace(fit, values=readings)
    # The structure stays as it is, so only the admittances need working out again.
    model = copy(fit.model)
    model.network = network
    model.topology = Topology(model.network)
    admittance = model.layout.rows(model.topology.site_admittance).data
    model.pairs = model.pairs._replace(admittance=admittance)
    return replace(fit, model=model, values=readings)
