"""The mean absolute percentage error (MAPE) of estimates from simulated measurements.

    MAPE = 100 mean(|estimate - truth| / |truth|)

This is the criterion of Chen, "Power System State Estimation Using Phasor Measurement Units",
chapter 6.
"""

from collections.abc import Callable

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.estimators.estimator import Estimator
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.simulation import with_errors
from estimation.measurements.types import Quantity
from estimation.network.topology import wrapped
from estimation.placement.linearised import Linearised

# An angle this close to its reference's, in radians, has no meaningful percentage error.
_NO_ANGLE = 1e-6


class SimulatedError:
    """The mean of the percentages for magnitudes and for angles, over buses and draws.

    A meter reads the same in every placement, so that chance plays less part in comparing them.
    `failed` counts the draws that gave no estimate, which are left out. `tick` is called before
    each placement is tried.
    """

    def __init__(self, linear: Linearised, tick: Callable[[], None]) -> None:
        self._sites, self._tick, self.failed = linear.sites, tick, 0
        sites, topology = linear.sites, linear.sites.topology
        random = np.random.default_rng(sites.options.seed)
        errors = random.standard_normal((len(sites.meters), sites.options.draws)).T
        self._values = np.array([with_errors(sites.readings, draw).values for draw in errors])
        angle = topology.unwrap(linear.state[:, ANGLE].copy())
        angle -= topology.reference_angle[topology.island_of_node]
        self._truth = linear.state[topology.node_of_bus[sites.live]]
        self._angle_size = abs(angle[topology.node_of_bus[sites.live]])
        self._known: dict[bytes, float] = {}

    def of(self, chosen: Bools) -> float:
        if (key := chosen.tobytes()) not in self._known:
            self._tick()
            self._known[key] = self._simulate(self._sites.rows_with(chosen))
        return self._known[key]

    def with_each(self, chosen: Bools, candidates: Bools) -> Floats:
        errors = np.full(len(chosen), np.inf)
        for bus in np.flatnonzero(candidates):
            errors[bus] = self.of(chosen | (np.arange(len(chosen)) == bus))
        return errors

    def _simulate(self, rows: Bools) -> float:
        sites, meters = self._sites, self._sites.readings.take(rows)
        # Without an angle there is nothing for a second step to take in.
        two_steps = sites.options.estimator == "sequential" and Quantity.VA in meters.quantities
        method = "pmu-sequential" if two_steps else "auto"
        found = Estimator(sites.network, meters, method=method).solve_many(self._values[:, rows])
        magnitude = abs(found.vm_pu[:, sites.live] / self._truth[:, MAGNITUDE] - 1)
        angle = abs(wrapped(np.radians(found.va_deg[:, sites.live]) - self._truth[:, ANGLE]))
        sized = self._angle_size > _NO_ANGLE
        angle = (angle[:, sized] / self._angle_size[sized]).sum(axis=1) / max(sized.sum(), 1)
        errors = 50 * (magnitude.mean(axis=1) + angle)
        self.failed += int(np.isnan(errors).sum())
        return float(np.nanmean(errors)) if np.isfinite(errors).any() else np.inf
