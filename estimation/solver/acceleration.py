"""Speeds up an iteration that converges only linearly.

After Walker and Ni, "Anderson acceleration for fixed-point iterations".
"""

from collections import deque

import numpy as np

from estimation.arrays import Floats

_REMEMBERED = 6


class Anderson:
    def __init__(self) -> None:
        self._ends: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._effects: deque[Floats] = deque(maxlen=_REMEMBERED)

    def blend(self, end: Floats, effect: Floats) -> Floats:
        """The mix of the last steps' ends whose mix of effects is least.

        `end` is where a plain step leads, and `effect` the step in the norm that matters.
        """
        self._ends.append(end)
        self._effects.append(effect.ravel())
        changes = np.diff(np.array(self._effects), axis=0)
        weights = np.linalg.lstsq(changes.T, effect.ravel(), rcond=1e-10)[0]
        return end - np.tensordot(weights, np.diff(np.array(self._ends), axis=0), 1)

    def forget(self) -> None:
        self._ends.clear()
        self._effects.clear()
