"""How far a step can be trusted."""

from estimation.arrays import Floats
from estimation.compiled import kernel
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.model import Model


def safe_length(model: Model, state: Floats, step: Floats) -> float:
    """At most 1: the length at which a magnitude has halved or a branch has swung by a radian."""
    topology = model.topology
    first, second = topology.end_node[:, topology.lines]
    swing = abs(step[first, ANGLE] - step[second, ANGLE]).max(initial=0)
    live = state[:, MAGNITUDE] != 0
    shrink = (-2 * step[live, MAGNITUDE] / state[live, MAGNITUDE]).max(initial=0)
    return float(1 / max(1, swing, shrink))


@kernel
def largest_entry(step: Floats) -> float:
    turn = stretch = 0.0
    for node in range(len(step)):
        turn, stretch = max(turn, abs(step[node, ANGLE])), max(stretch, abs(step[node, MAGNITUDE]))
    return max(turn, stretch)
