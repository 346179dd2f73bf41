"""The one line search, and the limits on how far a step can be trusted.

It backtracks until Armijo's condition holds (Nocedal and Wright, "Numerical Optimization"):

    f(x) - f(x + t dx) > SUFFICIENT * t * (the decrease that the linearised problem promises)
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from estimation.arrays import Floats
from estimation.compiled import kernel
from estimation.linalg.vectors import dot
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.model import Model

Trial = TypeVar("Trial")

SUFFICIENT = 0.1
_MAX_HALVINGS = 30


def line_search(
    trial: Callable[[float], tuple[Trial, float]],
    promised: float = 0.0,
    rounding: float = 0.0,
    longest: float = 1.0,
    halvings: int = _MAX_HALVINGS,
) -> tuple[Trial, float] | None:
    """The first of `longest` and its halvings that decreases enough, with that length.

    `trial` takes a length, and gives what lies there and the decrease that it achieves. A shortfall
    of less than `rounding` is excused. With nothing promised, any decrease is enough.
    """
    length = longest
    for _ in range(halvings):
        found, achieved = trial(length)
        if achieved > SUFFICIENT * length * promised - rounding:
            return found, length
        length /= 2
    return None


def safe_length(model: Model, state: Floats, change: Floats) -> float:
    """At most 1: the length at which a magnitude has halved or a branch has swung by a radian."""
    topology, change = model.topology, change[: len(state)]
    first, second = topology.end_node[:, topology.lines]
    swing = abs(change[first, ANGLE] - change[second, ANGLE]).max(initial=0)
    live = state[:, MAGNITUDE] != 0
    shrink = (-2 * change[live, MAGNITUDE] / state[live, MAGNITUDE]).max(initial=0)
    return float(1 / max(1, swing, shrink))


@kernel
def rounding_error(state: Floats, jacobian: Floats, objective: float) -> float:
    """How much of a change in the objective could be due to rounding alone."""
    entries = jacobian.reshape(jacobian.size)
    largest, squares = 1.0, dot(entries, entries)
    for node in range(len(state)):
        largest = max(largest, abs(state[node, ANGLE]))
    error = 4 * np.finfo(np.float64).eps * largest * np.sqrt(squares)
    return error * (2 * np.sqrt(objective) + error) + 1e-14 * objective
