"""Local estimates turned to one angle reference, as a place to coordinate from."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from estimation.arrays import Floats, Ints, sum_by
from estimation.estimators.multilevel.local import Outcome
from estimation.measurements.functions import ANGLE
from estimation.measurements.model import Model
from estimation.network.topology import wrapped


class Alignment:
    """`copies` holds each outcome's state after turning, and `state` their mean at each node.

    Frames are turned to agree at the nodes that they share, outward from the reference bus or the
    phasors. Where that does not reach, `guess` gives the state, and `is_complete` is false.
    """

    def __init__(
        self, model: Model, outcomes: Sequence[Outcome], guess: Callable[[], Floats]
    ) -> None:
        self._model, self._guess = model, cache(guess)
        self.is_complete = True
        count = len(model.held)
        nodes = np.concatenate([outcome.nodes for outcome in outcomes])
        copies = np.concatenate([outcome.state for outcome in outcomes])
        frame = np.concatenate([k * count + outcome.frame for k, outcome in enumerate(outcomes)])
        synchronised = np.concatenate([outcome.synchronised for outcome in outcomes])
        self._turn(nodes, copies[:, ANGLE], frame, synchronised)
        self.copies = np.split(copies, np.cumsum([len(one.nodes) for one in outcomes])[:-1])

        seen = np.bincount(nodes, minlength=count)
        total = np.column_stack([sum_by(nodes, column, count) for column in copies.T])
        self.state = total / np.maximum(seen, 1)[:, None]
        if (missing := (seen == 0) & ~model.held.all(axis=1)).any():
            self.is_complete = False
            self.state[missing] = self._guess()[missing]
        self.state[model.held] = self._fixed[model.held]

    @property
    def _fixed(self) -> Floats:
        return self._model.no_load_state()

    def _turn(self, nodes: Ints, angles: Floats, frame: Ints, synchronised: np.ndarray) -> None:
        frame = np.unique(frame, return_inverse=True)[1]
        members = _positions(frame, frame.max(initial=-1) + 1)
        at_node = _positions(nodes, len(self._model.held))
        placed = np.where(self._model.held[:, ANGLE], self._fixed[:, ANGLE], np.nan)
        anchored = np.union1d(frame[synchronised], frame[~np.isnan(placed[nodes])])
        waiting, left = deque(anchored.tolist()), set(range(len(members))) - set(anchored.tolist())
        while waiting or left:
            if not waiting:
                waiting.append(min(left))
                left.remove(waiting[0])
            at = members[waiting.popleft()]
            gaps = placed[nodes[at]] - angles[at]
            gaps = gaps[~np.isnan(gaps)]
            if not len(gaps) and not synchronised[at[0]]:
                self.is_complete = False
                gaps = self._guess()[nodes[at], ANGLE] - angles[at]
            turn = gaps[0] + wrapped(gaps - gaps[0]).mean() if len(gaps) else 0.0
            angles[at] += turn - wrapped(turn) if synchronised[at[0]] else turn
            # Copies of one node must not lie a whole turn apart.
            apart = np.nan_to_num(placed[nodes[at]] - angles[at])
            angles[at] += apart - wrapped(apart)
            placed[nodes[at]] = np.where(np.isnan(placed[nodes[at]]), angles[at], placed[nodes[at]])
            touching = set(frame[np.concatenate([at_node[node] for node in nodes[at]])].tolist())
            waiting += sorted(touching & left)
            left -= touching


def _positions(groups: Ints, count: int) -> list[Ints]:
    bounds = np.cumsum(np.bincount(groups, minlength=count))
    return np.split(np.argsort(groups, kind="stable"), bounds)[:count]
