"""What past readings say about a quantity's level and trend, and how long to remember them."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from estimation.arrays import Bools, Floats

# Before any reading, a quantity is taken to move by this many sigmas from one to the next.
FIRST_TREND_SIGMAS = 3.0
USUAL_MEMORY = 2.0

_CANDIDATES = np.geomspace(0.25, 16, 19)
_FEWEST_SNAPSHOTS = 10
_MAX_BUSES = 200
# A squared move this many times the usual one is a jump, which no memory would foresee.
_JUMP = 10.0


class Information(NamedTuple):
    """Inverse covariances [[level, cross], [cross, trend]], one for each element of the arrays."""

    level: Floats
    cross: Floats
    trend: Floats

    @classmethod
    def at_first(cls, weight: Floats, period: Floats) -> "Information":
        """For meters of this 1 / sigma^2, with this time between their readings."""
        nothing = np.zeros(weight.shape)
        return cls(nothing, nothing, weight * (period / FIRST_TREND_SIGMAS) ** 2)

    def later(self, step: float, keep: Floats | float) -> "Information":
        """keep * inv(F)' Y inv(F), for the transition F = [[1, step], [0, 1]]."""
        cross = self.cross - step * self.level
        trend = self.trend - step * (self.cross + cross)
        return Information(keep * self.level, keep * cross, keep * trend)

    def with_reading(self, weight: Floats | float) -> "Information":
        return self._replace(level=self.level + weight)

    def after_jump(self, trust: float) -> "Information":
        """Noise added to the level alone, which leaves `trust` of what was known of it."""
        trend = self.trend - (1 - trust) * self.roots()[1] ** 2
        return Information(trust * self.level, trust * self.cross, trend)

    def roots(self) -> tuple[Floats, Floats, Floats]:
        """The Cholesky factor [[a, b], [0, c]]."""
        a = np.sqrt(self.level)
        b = np.divide(self.cross, a, out=np.zeros(a.shape), where=a > 0)
        return a, b, np.sqrt(np.maximum(self.trend - b**2, 0))


def fitted_memory(times: Floats, states: Floats) -> float:
    """The memory, in readings, with which Holt's method forecasts these estimates best.

    `states` is (snapshots, buses, 2). Only the fullest snapshots count. Angles and magnitudes are
    fitted apart, and the shorter memory is taken, so that neither lags.
    """
    known = np.isfinite(states.sum(axis=2))
    fullest = np.argsort(-known.sum(axis=1), kind="stable")[:_FEWEST_SNAPSHOTS]
    buses = np.flatnonzero(known[fullest].all(axis=0))
    buses = buses[:: len(buses) // _MAX_BUSES + 1]
    full = known[:, buses].all(axis=1)
    if not len(buses) or np.count_nonzero(full) < _FEWEST_SNAPSHOTS:
        return USUAL_MEMORY
    steps = np.diff(times[full])
    total = _forecast_errors(steps / np.median(steps), states[:, buses][full])
    varies = total.max(axis=0) > 0
    return float(_CANDIDATES[total.argmin(axis=0)].min(where=varies, initial=_CANDIDATES[-1]))


def _jumps(steps: Floats, states: Floats) -> Bools:
    moves = (np.diff(states, axis=0) ** 2).sum(axis=1) / np.maximum(steps, 1)[:, None] ** 2
    usual = np.maximum(np.median(moves, axis=0), median_filter(moves, (5, 1), mode="mirror"))
    return np.any(moves > _JUMP * usual, axis=1)


def _forecast_errors(steps: Floats, states: Floats) -> Floats:
    """(candidates, 2): the squared errors, summed over the times and the buses."""
    memory = _CANDIDATES[:, None, None]
    ones = np.ones(memory.shape)
    known = Information.at_first(ones, ones).with_reading(1)
    level, trend, errors = states[0] * ones, np.zeros(states[0].shape), np.zeros((len(ones), 2))
    for step, state, jump in zip(steps, states[1:], _jumps(steps, states), strict=True):
        known = known.later(step, np.maximum(np.exp(-step / memory), 1e-9))
        known = known.after_jump(0 if jump else 1).with_reading(1)
        miss = state - (level + step * trend)
        errors += 0 if jump else (miss**2).sum(axis=1)
        share = miss / (known.level * known.trend - known.cross**2)
        level, trend = state - miss + known.trend * share, trend - known.cross * share
    return errors
