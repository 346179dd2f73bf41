"""Networks under more load, and how much of it the power flow can take."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from estimation.arrays import Complexes, Floats
from estimation.network.model import Buses, Network
from estimation.network.power_flow import COLLAPSED, PowerFlow, power_flow

_MAX_DOUBLINGS = 12
_LIMIT_ACCURACY = 2e-4
# From a nearby solution Newton's method needs few steps, even at the nose of the curve.
_CONTINUATION_STEPS = 10


def with_more_load(network: Network, percent: float, bus: int | None = None) -> Network:
    """Every load and all active generation raised in proportion, or the load at one position."""
    factor, units = 1 + percent / 100, network.generators
    if bus is not None:
        return network.replace(buses=_scaled(network.buses, bus, factor))
    buses = _scaled(network.buses, slice(None), factor)
    return network.replace(buses=buses, generators=units.replace(p=units.p * factor))


def with_scaled_loads(network: Network, factors: Floats) -> Network:
    """Each bus's load times its own factor. The reference buses make up the difference."""
    return network.replace(buses=_scaled(network.buses, slice(None), factors))


def _scaled(buses: Buses, rows: Any, factor: float | Floats) -> Buses:
    loads = [name for name in buses.column_types() if name.startswith(("p_load", "q_load"))]
    return buses.edit(rows, **{name: getattr(buses, name)[rows] * factor for name in loads})


def with_transfer(network: Network, source: int, sink: int, power: float) -> Network:
    """`power` more made at one bus and taken at another, whose load keeps its power factor.

    A source without a generator has that much less load.
    """
    buses, units = network.buses, network.generators
    p, q = buses.p_load[sink], buses.q_load[sink]
    buses = buses.edit(sink, p_load=p + power, q_load=q + power * (q / p if p > 0 else 0))
    if len(unit := np.flatnonzero(units.in_service & (units.bus == source))[:1]):
        return network.replace(buses=buses, generators=units.edit(unit, p=units.p[unit] + power))
    return network.replace(buses=buses.edit(source, p_load=buses.p_load[source] - power))


def with_branch(network: Network, branch: int, *, closed: bool) -> Network:
    """The network with both ends of the branch at that position closed, or open."""
    branches = network.branches.edit(branch, from_closed=closed, to_closed=closed)
    return network.replace(branches=branches)


class Ramp:
    """The power flows of the networks `loaded(amount)`, and the limit of their loadability.

    The amount starts at `step` and is doubled until the power flow fails. Bisection then finds the
    nose of the PV curve. Each power flow starts from the last solution. There must be a solution at
    the amount 0.
    """

    def __init__(self, loaded: Callable[[float], Network], step: float) -> None:
        self.loaded, self._step = loaded, step

    def power_flow(self, amount: float) -> PowerFlow:
        """The same whatever was asked before. A hard one starts from a lighter loading's."""
        network = self.loaded(amount)
        flow = power_flow(network)
        if flow.converged and np.nanmin(flow.vm_pu) > COLLAPSED:
            return flow
        solved = self._search[0]
        nearest = max((known for known in solved if known <= amount), default=0.0)
        return power_flow(network, start=solved[nearest])

    @property
    def reach(self) -> float:
        """The largest amount at which a solution was found."""
        return max(self._search[0])

    @property
    def limit(self) -> float:
        """`reach`, or NaN if the power flow never failed."""
        return self.reach if self._search[1] < np.inf else np.nan

    @cached_property
    def _search(self) -> tuple[dict[float, Complexes], float]:
        """The solutions met while doubling and then bisecting, and the least amount with none."""
        solved, low, high = {0.0: power_flow(self.loaded(0.0)).voltage}, 0.0, np.inf
        while high - low > _LIMIT_ACCURACY * max(low, self._step):
            if high == np.inf and len(solved) > _MAX_DOUBLINGS:
                break
            amount = (low + high) / 2 if high < np.inf else max(2 * low, self._step)
            network = self.loaded(amount)
            flow = power_flow(network, start=solved[low], max_iterations=_CONTINUATION_STEPS)
            if flow.converged:
                solved[amount], low = flow.voltage, amount
            else:
                high = amount
        return solved, high
