"""Whether a state is one that a power system could be in."""

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.compiled import kernel
from estimation.linalg.pattern import Indices
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.model import Model
from estimation.wording import named

LOWEST, HIGHEST = 0.5, 1.5
WIDEST = np.pi / 2


class Plausibility:
    """Looks at the determined magnitudes, and at the angles across the determined branches."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._nodes = np.flatnonzero(model.observability.known[:, MAGNITUDE]).astype(np.uint32)
        self._branches = np.flatnonzero(model.observability.observable_branch)
        self._ends = np.ascontiguousarray(model.topology.end_node[:, self._branches], np.uint32)
        self._shift = model.network.branches.shift[self._branches]

    def is_tidy(self, state: Floats) -> bool:
        """Whether the state is plausible as it stands, with no angle a whole turn out."""
        return _within_limits(state, self._nodes, self._ends, self._shift)

    def are_tidy(self, states: Floats) -> Bools:
        return _each_within_limits(states, self._nodes, self._ends, self._shift)

    def objections(self, state: Floats) -> list[str]:
        """Phrases that name what is implausible."""
        if self.is_tidy(state):
            return []
        network, found = self._model.network, []
        magnitude = state[self._nodes, MAGNITUDE]
        nodes = self._nodes[(magnitude < LOWEST) | (magnitude > HIGHEST)]
        if len(nodes):
            buses = network.buses.id[np.isin(self._model.topology.node_of_bus, nodes)]
            worst = magnitude[np.argmax(abs(magnitude - 1))]
            found.append(f"the voltage reaches {worst:.2f} pu at {named('bus', buses)}")
        across = state[self._ends[0], ANGLE] - state[self._ends[1], ANGLE] - self._shift
        if len(wide := self._branches[np.cos(across) < np.cos(WIDEST)]):
            branches = named("branch", network.branches.id[wide])
            found.append(f"the angle across {branches} exceeds {np.degrees(WIDEST):.0f} degrees")
        return found

    def reset(self, state: Floats, magnitude: Floats) -> Floats:
        """The state with `magnitude` and a neighbour's angle at nodes that are far from it."""
        topology = self._model.topology
        far = abs(state[:, MAGNITUDE] - magnitude) > 0.3
        angle = topology.unwrap(np.where(far, np.nan, state[:, ANGLE]))
        return np.column_stack([angle, np.where(far, magnitude, state[:, MAGNITUDE])])


def tidied(model: Model, state: Floats) -> Floats:
    """The same voltages with positive magnitudes, and no angle a whole turn from its neighbour's.

    Where no phasor anchors an island, negating all its voltages changes no measurement, which
    brings a reference bus that has turned over back to its own angle.
    """
    island = model.observability.island
    turned_over = np.isin(island, island[model.held[:, ANGLE] & (state[:, MAGNITUDE] < 0)])
    angle = state[:, ANGLE] + np.pi * ((state[:, MAGNITUDE] < 0) != turned_over)
    return np.column_stack([model.topology.unwrap(angle), abs(state[:, MAGNITUDE])])


@kernel
def _within_limits(state: Floats, nodes: Indices, ends: Indices, shift: Floats) -> bool:
    for node in nodes:
        if not LOWEST <= state[node, MAGNITUDE] <= HIGHEST:
            return False
    for branch in range(len(shift)):
        across = state[ends[0, branch], ANGLE] - state[ends[1, branch], ANGLE] - shift[branch]
        if not abs(across) <= WIDEST:
            return False
    return True


@kernel
def _each_within_limits(states: Floats, nodes: Indices, ends: Indices, shift: Floats) -> Bools:
    within = np.empty(len(states), np.bool_)
    for index in range(len(states)):
        within[index] = _within_limits(states[index], nodes, ends, shift)
    return within
