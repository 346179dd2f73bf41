"""The first stage of a solve with meters that read only the magnitude or the angle of a current.

Linearised at a poor state, such a meter pulls its current the wrong way. So the other meters first
set the directions of the flows. Ammeters are left out of that stage. A current angle may be needed
for observability, so it enters in a linear form: the current has no part across its ray.
"""

from copy import copy

import numpy as np

from estimation.arrays import Floats
from estimation.measurements.functions import PHASOR
from estimation.measurements.model import Model
from estimation.solver.damped_gauss_newton import DampedGaussNewton
from estimation.solver.iteration import Limits
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution

# In per unit and radians: after a step this small, every flow has its direction.
_ROUGHLY = 0.01
_MAX_STAGE_ITERATIONS = 8
# A current that points against its angle is held at this share of its former size, along its ray.
_SMALL_SHARE = 0.05
_MAX_PASSES = 3


def set_flow_directions(
    model: Model, readings: Floats, solution: Solution, limits: Limits, start: str
) -> str:
    """Improve `solution.state`, in at most half of the iterations that `limits` allow.

    `start` names that state in the trace. Returns the name for the start of the next stage.
    """
    root_weights, angles = model.root_weights.copy(), model.lone_angles
    root_weights[model.lone_magnitudes, 0] = 0
    rough = Limits(_ROUGHLY, min(_MAX_STAGE_ITERATIONS, limits.max_iterations // 2))
    linear = model
    if len(angles):
        sizes = abs(model.currents(solution.state)[angles])
        sizes = np.maximum(sizes, _SMALL_SHARE * sizes.mean() + np.finfo(float).eps)
        linear, readings = _with_rays(model, sizes), readings.copy()
        readings[angles, 0] = _SMALL_SHARE * sizes
    for _ in range(_MAX_PASSES):
        problem = WlsProblem(linear, readings, root_weights, constrained=False)
        DampedGaussNewton(problem, solution, rough).approach(start)
        along = (model.currents(solution.state)[angles] * np.exp(-1j * readings[angles, 1])).real
        backwards = (along < readings[angles, 0] / 2) & (root_weights[angles, 0] == 0)
        if not backwards.any():
            break
        root_weights[angles[backwards], 0] = root_weights[angles, 1][backwards] / sizes[backwards]
        rough = rough._replace(
            max_iterations=min(solution.iterations + 2, limits.max_iterations // 2)
        )
    return "with current meters"


def _with_rays(model: Model, sizes: Floats) -> Model:
    """The model with each lone angle as half of a phasor, whose magnitude is about `sizes`."""
    linear, kind, size = copy(model), model.pairs.kind.copy(), model.pairs.magnitude_sigma.copy()
    kind[model.lone_angles], size[model.lone_angles] = PHASOR, sizes
    linear.pairs = model.pairs._replace(kind=kind, magnitude_sigma=size)
    linear.lone_angles = model.lone_angles[:0]
    return linear
