"""Exact rows held by the method of multipliers, which needs no matrix but the gain.

After Hestenes, "Multiplier and gradient methods". An exact row is weighted heavily, and whatever
it still misses by is added to its target, until it misses by nothing. Rows that repeat one another
do no harm.
"""

import numpy as np

from estimation.arrays import Floats, sum_by
from estimation.measurements.model import Model, Point
from estimation.wording import named

# Targets move only once steps are this small, when a miss is no longer due to the linearisation.
NEAR = 1e-4
_HELD = 1e-11
_CONTRADICTED = 1e-6
_MAX_STIFFENINGS = 3


class ExactRows:
    """Keeps its own `readings` and `root_weights`, which each `tighten` changes."""

    def __init__(self, model: Model, readings: Floats, root_weights: Floats) -> None:
        self._model, self._wanted = model, readings[model.constrained]
        self.readings, self.root_weights = readings.copy(), root_weights.copy()
        self._miss = np.full(len(self._wanted), np.inf)
        # Beside a tiny impedance, no state in double precision comes any closer than this.
        size = sum_by(model.layout.term_pair, abs(model.pairs.admittance), len(root_weights))
        self._rounding = 2 * np.finfo(float).eps * size[np.nonzero(model.constrained)[0]]
        self._stiffenings = 0
        self.settled = self.contradicted = False

    def is_due(self, step_size: float, tolerance: float) -> bool:
        """Whether a step was small enough for `tighten` to follow it."""
        return step_size < max(NEAR, tolerance)

    def tighten(self, point: Point) -> bool:
        """Move the targets. Returns whether the weights changed too, and with them the gain."""
        exact = self._model.constrained
        shift = point.residual[exact] / self.root_weights[exact]
        before, missed_by = self._miss.max(), abs(shift - (self.readings[exact] - self._wanted))
        self._miss = np.maximum(missed_by - self._rounding, 0)
        miss = self._miss.max()
        self.contradicted = miss > _CONTRADICTED and abs(miss - before) < 1e-3 * miss
        slow = miss > max(0.1 * before, _HELD)
        stiffen = slow and miss > 100 * _HELD and self._stiffenings < _MAX_STIFFENINGS
        self.settled = miss <= _HELD or (slow and not stiffen and miss < _CONTRADICTED)
        self.contradicted &= not stiffen
        if stiffen:
            self._stiffenings += 1
            self.root_weights[exact] *= 10
            shift /= 100
        self.readings[exact] = self._wanted + shift
        return bool(stiffen)

    def failure(self) -> str:
        """A sentence on the exact rows that cannot all hold, once they are `contradicted`."""
        model = self._model
        slots = np.flatnonzero(model.constrained)[self._miss > _CONTRADICTED]
        ids = model.measurements.ids[np.isin(model.layout.slot, slots)]
        return (
            f"No state satisfies the exact {named('measurement', ids)} together with the other "
            "exact rows. Give one of them a sigma."
        )
