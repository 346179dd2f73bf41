"""A second state that fits the readings as well as the estimate does.

An ammeter reads the same whichever way the power flows. Where the other meters leave that open,
the objective has two minima, and the standard deviations describe only the one that was found.
"""

import numpy as np

from estimation.arrays import Ints
from estimation.estimators.method import Solution
from estimation.estimators.result import Estimate
from estimation.linalg.gain import Gain
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.network.topology import wrapped
from estimation.solver.damped_gauss_newton import Descent

_DRAWS, _MAX_ITERATIONS = 6, 30
# The readings cannot rule out a state whose objective is higher by less than this.
_AS_GOOD = 6.0
# In standard deviations. With one minimum, such a state would lie within 2.5 of the estimate.
_FAR = 6.0
_ACCURATE_SHARE = 1e-12


def ambiguous_buses(result: Estimate) -> Ints:
    """The ids of the buses at which another state, if one is found, is far from the estimate.

    The search descends from random states that the meters would allow without their ammeters.
    """
    model, method, readings = result._model, result._setup.method, result._readings
    ammeters, ids = model.lone_magnitudes, model.network.buses.id
    if not (len(ammeters) and method and method.minimises_squares) or result._parameter_fit:
        return ids[:0]
    state, root_weights = result._solution.state, model.root_weights.copy()
    root_weights[ammeters, 0] = 0
    point = model.evaluate(state, readings, root_weights)
    gain = Gain.accurate(model.pattern, model.held, point.jacobian, _ACCURATE_SHARE)
    options = method.options.model_copy(update={"max_iterations": _MAX_ITERATIONS})
    inexact = model.root_weights * ~model.constrained
    limit = model.evaluate(state, readings, inexact).objective + _AS_GOOD
    bounds = _FAR * np.sqrt(result._statistics.state_variance) + np.sqrt(options.tolerance)

    noise = np.random.default_rng(0).standard_normal((_DRAWS // 2, *readings.shape))
    for errors in (*noise, *-noise):
        start = state + gain.least_squares(point.jacobian, point.residual + errors)[0]
        if not (start[:, MAGNITUDE] > 0).all() or not (abs(start - state) > bounds).any():
            continue
        rival = Solution(start, [])
        Descent(model, rival, readings, model.root_weights).run("drawn", options)
        change = rival.state - state
        change[:, ANGLE] = wrapped(change[:, ANGLE])
        far = ((abs(change) > bounds) & model.observability.known).any(axis=1)
        fits = (
            not rival.failure and model.evaluate(rival.state, readings, inexact).objective < limit
        )
        if fits and far.any() and not method.plausibility.objections(rival.state):
            return ids[far[model.topology.node_of_bus]]
    return ids[:0]
