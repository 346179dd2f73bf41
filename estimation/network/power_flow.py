"""The AC power flow, by the Newton-Raphson method in polar coordinates.

With the bus admittance matrix Y, it finds the voltages V for which

    V conj(Y V) = scheduled injection

P is scheduled at every bus but the slack bus, and Q at every bus whose voltage magnitude is not
regulated. The source is Tinney and Hart, "Power Flow Solution by Newton's Method".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from estimation.arrays import Bools, Complexes, Floats, phasors, sum_by
from estimation.network.flows import Flows, compute_flows
from estimation.network.model import BusKind, Network, check_network
from estimation.network.sources import behind_impedance, with_internal_buses
from estimation.network.state import NetworkState
from estimation.network.topology import Topology, best_of_each
from estimation.options import Options, option
from estimation.wording import named

# The equations also have solutions at collapsed voltages, which no network operates at.
COLLAPSED = 0.5


class PowerFlowOptions(Options):
    tolerance: float = option(
        1e-8,
        "Tolerance",
        "The iterations stop when the power mismatch at every bus is below this.",
        unit="pu",
        advanced=True,
        gt=0,
        lt=1,
    )
    max_iterations: int = option(
        30,
        "Iteration limit",
        "The Newton-Raphson method may take this many iterations from each initial state.",
        advanced=True,
        ge=1,
        le=1000,
    )


@dataclass(frozen=True)
class _Controls:
    """Which buses take up the balance of active power, and which hold their voltage magnitude."""

    slack: Bools
    regulated: Bools
    set_point: Floats


class PowerFlow(NetworkState):
    """The result of `power_flow`. Arrays are in the file's order of buses or branches.

    A bus without supply has NaN. If the power flow has not converged, all values are NaN.

    Attributes:
        converged: Whether a solution was found.
        vm_pu, va_deg: The voltage magnitude and angle of each bus.
        voltage: The same as complex numbers, in per unit.
        injection_mva: Generation minus load at each bus, as MW + j Mvar.
        flow_from_mva, flow_to_mva: The power that enters each branch at its two ends.
        loss_mva, losses_mw: The loss in each branch, and the total active power loss.
        iterations: The number of Newton steps.
        mismatches: The largest power mismatch in per unit, at the start and after each step.
        warnings: Sentences on buses without supply, collapsed voltages and reactive limits.
    """

    def __init__(
        self, topology: Topology, controls: _Controls, polar: Floats, mismatches: list[float]
    ) -> None:
        self._topology, self._controls = topology, controls
        self._base_mva = topology.network.base_mva
        self._node_voltage = phasors(polar[1], polar[0])
        self.va_deg = np.degrees(polar[0, topology.node_of_bus])
        self.vm_pu = polar[1, topology.node_of_bus]
        self.converged = not np.isnan(self.vm_pu).all()
        self.mismatches = mismatches
        self.iterations = len(mismatches) - 1

    @property
    def voltage(self) -> Complexes:
        """The complex bus voltages in per unit."""
        return self._node_voltage[self._topology.node_of_bus]

    @cached_property
    def warnings(self) -> list[str]:
        network, found = self._topology.network, []
        buses, units = network.buses, network.generators
        dead = ~self._topology.island_has_source[self._topology.island_of_bus]
        if dead.any():
            found.append(f"No source supplies {named('bus', buses.id[dead])}.")
        if (low := self.vm_pu < COLLAPSED).any():
            found.append(f"The voltage has collapsed at {named('bus', buses.id[low])}.")
        chosen = self._controls.slack & (buses.kind != BusKind.REFERENCE)
        if chosen.any():
            found.append(
                f"The generation at {named('bus', buses.id[chosen])} balances its island, "
                "which has no reference bus with a generator."
            )
        output = self._flows.injection.imag - network.injection_at(self.vm_pu).imag
        output += sum_by(units.bus, units.q * units.in_service, len(buses))
        least, most = (
            np.bincount(units.bus[units.in_service], limit[units.in_service], len(buses))
            for limit in (units.q_min, units.q_max)
        )
        beyond = (output < least - 1e-6) | (output > most + 1e-6)
        beyond &= self._controls.regulated & network.has_generator()
        if beyond.any():
            found.append(
                "Reactive limits are not enforced, and generators exceed theirs at "
                f"{named('bus', buses.id[beyond])}."
            )
        return found

    def _compute_flows(self) -> Flows:
        topology, controls = self._topology, self._controls
        voltage, node = self._node_voltage, topology.node_of_bus
        injection = topology.network.injection_at(np.nan_to_num(self.vm_pu, nan=1))
        excess = voltage * np.conj(topology.node_admittance @ voltage)
        excess -= topology.sum_by_node(injection)
        # Buses of one node that control the same quantity share the duty equally.
        for part, control in ((np.real, controls.slack), (np.imag, controls.regulated)):
            sharers = np.bincount(node, control)[node[control]]
            part(injection)[control] += part(excess)[node[control]] / sharers
        injection[np.isnan(self.vm_pu)] = complex(np.nan, np.nan)
        return compute_flows(topology, voltage, injection)


def power_flow(network: Network, *, start: Complexes | None = None, **options: object) -> PowerFlow:
    """Solve the AC power flow of every island that has a source, by the Newton-Raphson method.

    The method starts from `start`, if that is given. Until it finds a solution whose voltages are
    all above 0.5 pu, it then tries the voltages stored in the file and a flat start. Of those two,
    the one with the smaller mismatch comes first. Reactive power limits are not enforced.

    Args:
        network: The network, with its loads and generation.
        start: A complex voltage in per unit for each bus.
        **options: `tolerance` is the largest power mismatch that is accepted, 1e-8 pu by default.
            `max_iterations` limits the steps from each start, to 30 by default.

    Returns:
        The voltages and flows. If no solution is found, `converged` is False.

    Raises:
        InputError: `network` is not a `Network`, or an option is invalid.
    """
    check_network(network)
    settings = PowerFlowOptions.parse(options)
    topology = Topology(network)
    solve = _solve_behind_impedances if behind_impedance(network).any() else _solve
    return PowerFlow(topology, *solve(topology, start, settings))


_Solution = tuple[_Controls, Floats, list[float]]


def _solve_behind_impedances(
    topology: Topology, start: Complexes | None, settings: PowerFlowOptions
) -> _Solution:
    """The angles are turned so that each reference bus keeps its own, as it does in an estimate."""
    network, count = topology.network, len(topology.node_of_bus)
    wider = Topology(with_internal_buses(network))
    supplied = network.generators.bus[behind_impedance(network)]
    start = None if start is None else np.append(start, start[supplied])
    controls, solved, history = _solve(wider, start, settings)
    polar = np.empty((2, topology.node_count))
    polar[:, topology.node_of_bus] = solved[:, wider.node_of_bus[:count]]
    turn = topology.reference_angle - polar[0, topology.reference_node]
    polar[0] += turn[topology.island_of_node]
    fed = np.isin(np.arange(count), supplied)
    slack, regulated = controls.slack[:count] | fed, controls.regulated[:count] | fed
    return _Controls(slack, regulated, controls.set_point[:count]), polar, history


def _solve(topology: Topology, start: Complexes | None, settings: PowerFlowOptions) -> _Solution:
    network, controls = topology.network, _find_controls(topology)
    buses, node = network.buses, topology.node_of_bus
    live = topology.island_has_source[topology.island_of_node]
    free = np.array([live, live])
    free[0, node[controls.slack]] = free[1, node[controls.regulated]] = False
    terms = (network.injection_at(np.zeros(len(buses))), *-network.load_slopes())
    scheduled = np.array([topology.sum_by_node(term) for term in terms])

    def held_to_controls(angle: Floats, magnitude: Floats) -> Floats:
        polar = np.empty((2, topology.node_count))
        polar[:, node] = np.nan_to_num(angle), np.where(magnitude > 0, magnitude, 1)
        polar[0, node[controls.slack]] = buses.va[controls.slack]
        polar[1, node[controls.regulated]] = controls.set_point[controls.regulated]
        return polar

    starts = [held_to_controls(buses.va, buses.vm)]
    starts.append(held_to_controls(topology.no_load_angle[node], np.ones(len(buses))))
    starts.sort(key=lambda polar: abs(_mismatch(topology, scheduled, polar)[free]).sum())
    if start is not None:
        starts.insert(0, held_to_controls(np.angle(start), np.abs(start)))
    best, lowest = np.full(free.shape, np.nan), 0.0
    history: list[float] = []
    for polar in starts:
        mismatches = _newton(topology, scheduled, free, polar, settings)
        history = history or mismatches
        if mismatches[-1] < settings.tolerance and live.any() and polar[1, live].min() > lowest:
            polar[0] = topology.unwrap(polar[0])
            best, lowest, history = np.where(live, polar, np.nan), polar[1, live].min(), mismatches
        if lowest > COLLAPSED:
            break
    return controls, best, history


def _find_controls(topology: Topology) -> _Controls:
    network = topology.network
    buses, units = network.buses, network.generators
    supplied = network.has_generator() & buses.in_service
    reference = (buses.kind == BusKind.REFERENCE) & buses.in_service
    regulated = supplied & (buses.kind != BusKind.PQ)
    slack = supplied & reference
    merit = 4 * slack + 2 * regulated + supplied + 0.5 * reference
    slack[best_of_each(topology.island_of_bus, merit)[topology.island_has_source]] = True
    set_point = np.where(buses.vm > 0, buses.vm, 1)
    set_point[units.bus[units.in_service]] = units.vm[units.in_service]
    return _Controls(slack, regulated | slack, set_point)


def _at_voltage(scheduled: Complexes, magnitude: Floats) -> Complexes:
    """`scheduled` holds each node's injection as a quadratic in its voltage magnitude."""
    return scheduled[0] + magnitude * (scheduled[1] + magnitude * scheduled[2])


def _mismatch(topology: Topology, scheduled: Complexes, polar: Floats) -> Floats:
    """The scheduled less the actual injection at each node, as rows of P and Q."""
    voltage = phasors(polar[1], polar[0])
    actual = voltage * np.conj(topology.node_admittance @ voltage)
    mismatch = _at_voltage(scheduled, polar[1]) - actual
    return np.array([mismatch.real, mismatch.imag])


def _newton(
    topology: Topology,
    scheduled: Complexes,
    free: Bools,
    polar: Floats,
    settings: PowerFlowOptions,
) -> list[float]:
    """Improve `polar` (angles, magnitudes) in place, and return the mismatch at each iterate.

    With S = V conj(Y V) and T[k, j] = V_k conj(Y[k, j] V_j), the derivatives are
    dS/d(angle) = j (diag S - T) and dS/d(magnitude) = (diag S + T) / |V_j|.
    """
    entries, size = topology.node_admittance.tocoo(), topology.node_count
    # Next to a very small impedance, rounding alone leaves a mismatch above the tolerance.
    rounding = 4 * np.finfo(float).eps * sum_by(entries.row, abs(entries.data), size)
    row, column = (np.concatenate([index, np.arange(size)]) for index in entries.coords)
    position = np.where(free, np.cumsum(free).reshape(2, -1) - 1, -1)
    rows, columns = position[[0, 0, 1, 1]][:, row], position[[0, 1, 0, 1]][:, column]
    kept = (rows >= 0) & (columns >= 0)
    places = (rows[kept], columns[kept])

    mismatches: list[float] = []
    while True:
        mismatch = _mismatch(topology, scheduled, polar)
        mismatches.append(float((abs(mismatch) - rounding)[free].max(initial=0)))
        running_away = not mismatches[-1] <= 1e8 * max(mismatches[0], 1)
        finished = mismatches[-1] < settings.tolerance or len(mismatches) > settings.max_iterations
        if finished or running_away:
            return mismatches
        voltage = phasors(polar[1], polar[0])
        power = _at_voltage(scheduled, polar[1]) - mismatch[0] - 1j * mismatch[1]
        terms = voltage[entries.row] * np.conj(entries.data * voltage[entries.col])
        by_angle = 1j * np.concatenate([-terms, power])
        by_magnitude = np.concatenate([terms, power]) / polar[1, column]
        by_magnitude[-size:] -= scheduled[1] + 2 * polar[1] * scheduled[2]
        values = np.array([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
        jacobian = sparse.csc_array((values[kept], places), (free.sum(),) * 2)
        try:
            polar[free] += splu(jacobian).solve(mismatch[free])
        except RuntimeError:  # SuperLU's way of saying that the matrix is singular
            return mismatches
