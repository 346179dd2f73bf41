"""The search for other minima, where a current's magnitude or its angle is metered alone.

An ammeter reads the same whichever way the power flows, so the objective can have several minima
(Abur and Gómez-Expósito, "Power System State Estimation", on ampere measurements). For each
doubtful flow, the search moves the state so that it carries another current of the same magnitude,
and iterates to a minimum from there. Whenever that is lower, the search begins anew from it.
A current of which only the angle is metered is tried with another magnitude in the same way.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.functions import ANGLE, POWER
from estimation.measurements.model import Model
from estimation.network.topology import wrapped
from estimation.solver.currents.doubtful_flows import Alternative, other_directions
from estimation.solver.currents.doubtful_magnitudes import other_magnitudes
from estimation.solver.damped_newton import DampedNewton
from estimation.solver.iteration import Limits
from estimation.solver.plausibility import Plausibility
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import SecondSolution, Solution

# The readings cannot rule out a state whose objective is higher by less than this.
_AS_GOOD = 6.0
# Two minima whose objectives differ by less than this are equally good.
_SAME_FIT = 1e-3
# In standard deviations. With one minimum, a state that fits as well would lie within 2.5.
_FAR = 6.0
# A trial need only find its minimum's objective. No smaller change than this counts as far.
_TRIAL_TOLERANCE, _MAX_TRIAL_ITERATIONS = 1e-5, 40
# An alternative that seems to cost more than this may be left untried without a warning.
_UNLIKELY = 200.0
# The trials together cost about as much as solves of this many nodes, within these numbers.
_NODE_BUDGET, _FEWEST_TRIALS, _MAX_TRIALS = 100_000, 10, 300


class Minima(NamedTuple):
    """`better` is a lower minimum than the given one, and `second` one that fits about as well.

    `untried` marks the pairs whose doubtful flows were left when the search reached its limit.
    """

    better: Solution | None
    second: SecondSolution | None
    untried: Bools | None


class _Minimum(NamedTuple):
    objective: float
    solution: Solution


class DirectionSearch:
    """For one set of readings and root weights, by slot."""

    def __init__(
        self, model: Model, plausibility: Plausibility, readings: Floats, root_weights: Floats
    ) -> None:
        self._model, self._readings, self._root_weights = model, readings, root_weights
        self._plausibility = plausibility

    def around(self, state: Floats, limits: Limits, adopt: bool) -> Minima:
        """The minima near the one at `state`. Without `adopt`, a lower one is only a `second`."""
        found = [self._minimum(Solution(state))]
        best, waiting = found[0], self._alternatives(state)
        trial_limits = Limits(_TRIAL_TOLERANCE, min(_MAX_TRIAL_ITERATIONS, limits.max_iterations))
        for _ in range(np.clip(_NODE_BUDGET // len(state), _FEWEST_TRIALS, _MAX_TRIALS)):
            if not waiting:
                break
            trial = self._iterate(Solution(waiting.pop(0).state()), trial_limits, "other direction")
            if trial.failure or self._plausibility.objections(trial.state):
                continue
            found.append(self._minimum(trial))
            if found[-1].objective < best.objective - _SAME_FIT:
                best, waiting = found[-1], self._alternatives(trial.state)

        better = None
        if adopt and best is not found[0]:
            best.solution.warnings.clear()
            better = self._iterate(best.solution, limits)
        if not better or better.failure:
            better, best = None, found[0]
        waiting = [one for one in waiting if one.cost < _UNLIKELY]
        untried = np.isin(np.arange(len(self._readings)), [one.pair for one in waiting])
        rivals = [one for one in found if one is not best]
        return Minima(better, self._second(best, rivals), untried if waiting else None)

    def _alternatives(self, state: Floats) -> list[Alternative]:
        given = self._model, self._readings, self._root_weights, state
        return sorted(other_directions(*given) + other_magnitudes(*given), key=lambda one: one.cost)

    def _iterate(self, solution: Solution, limits: Limits, start: str = "") -> Solution:
        problem = WlsProblem(self._model, self._readings, self._root_weights)
        return DampedNewton(problem, solution, limits).run(start)

    def _minimum(self, solution: Solution) -> _Minimum:
        model = self._model
        measured = self._root_weights * ~model.constrained
        return _Minimum(
            model.evaluate(solution.state, self._readings, measured).objective, solution
        )

    def _second(self, best: _Minimum, rivals: list[_Minimum]) -> SecondSolution | None:
        """The best of the rivals that the standard deviations at `best` give no hint of.

        It is far at the nodes whose voltages differ or, if none do, at both ends of each metered
        current that does.
        """
        rivals = [one for one in rivals if one.objective < best.objective + _AS_GOOD]
        if not rivals:
            return None
        model, state = self._model, best.solution.state
        lone = np.append(model.lone_magnitudes, model.lone_angles)
        jacobian = model.evaluate(state, self._readings, self._root_weights).jacobian
        gain = Gain.accurate(model.pattern, model.held, jacobian, pivots.FOR_FLOW_VARIANCES)
        powers, rows = model.evaluate_as(POWER, lone, state)
        of_state, complement = gain.variances(rows)
        for rival in sorted(rivals, key=lambda one: one.objective):
            change = rival.solution.state - state
            change[:, ANGLE] = wrapped(change[:, ANGLE])
            far = _is_far(change * model.observability.known, of_state)
            if not far.any():
                change = model.evaluate_as(POWER, lone, rival.solution.state)[0] - powers
                far[model.pairs.node[_is_far(change, 1 - complement)[model.layout.term_pair]]] = (
                    True
                )
            if far.any():
                return SecondSolution(far, rival.objective - best.objective)
        return None


def _is_far(change: Floats, variance: Floats) -> Bools:
    return np.count_nonzero(change**2 > _FAR**2 * variance + _TRIAL_TOLERANCE**2, axis=1) > 0
