"""Measurements drawn around a power flow."""

from typing import Any

import numpy as np

from estimation.arrays import TEXT, Bools, Floats, Ints
from estimation.errors import InputError, Problem, option_problem
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.plan import MeterPlan
from estimation.measurements.types import TYPES_BY_CODE, Quantity, Terminals
from estimation.network.model import Network
from estimation.network.power_flow import PowerFlow, power_flow
from estimation.network.topology import Topology
from estimation.wording import counted, listed, named


def simulate(network: Network, plan: MeterPlan | None = None, **options: Any) -> MeasurementSet:
    """Simulate measurements: solve the power flow, place meters, and add random errors.

    Each reading is z = h(x) + sigma e, for the power flow's state x and a standard normal e.

    Args:
        network: The network to measure.
        plan: The meters and their accuracy. The default is `MeterPlan()`.
        **options: Fields of `MeterPlan` that replace those of `plan`, such as `seed=1`.

    Returns:
        The measurements. `true_voltage` holds the power flow's voltages, and `warnings` names the
        meters that were given gross errors.

    Raises:
        InputError: An option is invalid, the plan places no meter, or the power flow has no
            solution.
    """
    plan = MeterPlan.parse({**(plan.model_dump() if plan else {}), **options})
    truth = true_state(network)
    exact = read_meters(network, place_meters(network, plan), truth)
    if plan.gross_errors > len(exact):
        cause = f"the plan has only {counted(len(exact), 'meter')}"
        raise InputError(option_problem("gross_errors", cause))

    random = np.random.default_rng(plan.seed)
    errors = random.standard_normal(len(exact)) * plan.noise
    wrong = np.sort(random.choice(len(exact), plan.gross_errors, replace=False))
    errors[wrong] = plan.gross_error_size * random.choice([-1, 1], len(wrong))
    planted = (
        f"Gross errors of {plan.gross_error_size:g} sigmas were planted in "
        f"{listed(exact.ids[wrong], most=100)}."
    )
    return with_errors(exact, errors).replace(warnings=(planted,) if len(wrong) else ())


def true_state(network: Network) -> PowerFlow:
    truth = power_flow(network)
    if not truth.converged:
        cause = "its power flow has no solution, so there is no true state to measure"
        raise InputError(Problem(network.name or "network", cause))
    return truth


def with_errors(exact: MeasurementSet, errors: Floats) -> MeasurementSet:
    """The readings moved by `errors`, in sigmas. An ammeter reads no less than zero.

    A phasor's magnitude may be negative, which stands for the opposite angle and is unbiased.
    """
    values = exact.values + errors * exact.sigmas
    place = exact.buses * (exact.branches.max() + 2) + exact.branches
    ammeters = exact.quantities == Quantity.IM
    ammeters &= ~np.isin(place, place[exact.quantities == Quantity.IA])
    return exact.replace(values=np.where(ammeters, abs(values), values))


def read_meters(network: Network, meters: MeasurementSet, truth: PowerFlow) -> MeasurementSet:
    """The same meters with noise-free readings of `truth`, which they keep."""
    buses, branches = meters.buses, meters.branches
    voltage, power = truth.voltage[buses], truth.injection_mva[buses]
    flows = branches != NO_BRANCH
    at_from = network.branches.from_bus[branches[flows]] == buses[flows]
    power[flows] = np.where(
        at_from, truth.flow_from_mva[branches[flows]], truth.flow_to_mva[branches[flows]]
    )
    power /= network.base_mva
    with np.errstate(invalid="ignore"):  # a dead bus has a NaN voltage
        current = np.conj(power / voltage)
    terminals = Terminals(voltage, power, current)
    values = np.choose(meters.quantities, [entry.true_value(terminals) for entry in TYPES_BY_CODE])
    return meters.replace(values=values, true_voltage=truth.voltage)


def meterable_buses(topology: Topology) -> Bools:
    """Those that are supplied, and not inside a transformer."""
    return topology.island_has_source[topology.island_of_bus] & ~topology.network.buses.star_point


def place_meters(network: Network, plan: MeterPlan) -> MeasurementSet:
    """The plan's meters on the supplied part of the network, without readings."""
    topology = Topology(network)
    live = meterable_buses(topology)
    all_buses, no_bus = np.ones(len(live), bool), np.zeros(len(live), bool)
    positions = np.arange(len(live))
    buses = {
        "all": all_buses,
        "none": no_bus,
        "generators": network.has_generator(),
        "reference": np.isin(positions, topology.reference_bus),
        "active": ~network.is_passive(),
    }
    sides = {"from": [[True], [False]], "both": [[True], [True]], "none": [[False], [False]]}
    pmus = _pmu_buses(network, plan, live)
    ends = topology.ends
    meterable = ends.closed & live[ends.bus] & ~network.branches.is_link

    def at_buses(chosen: Bools) -> tuple[Ints, Ints]:
        return positions[chosen & live], np.full(np.count_nonzero(chosen & live), NO_BRANCH)

    def at_ends(chosen: Any) -> tuple[Ints, Ints]:
        branch, side = np.nonzero((meterable & chosen).T)
        return ends.bus[side, branch], branch

    angle_sigma = np.radians(plan.pmu_angle_sigma)
    groups: list[tuple[str, Quantity, tuple[Ints, Ints], float]] = [
        ("V", Quantity.VM, at_buses(buses[plan.voltages]), plan.voltage_sigma),
        ("Angle", Quantity.VA, at_buses(buses[plan.angles]), np.radians(plan.angle_sigma)),
        ("P", Quantity.P, at_buses(buses[plan.injections]), plan.injection_sigma),
        ("Q", Quantity.Q, at_buses(buses[plan.injections]), plan.injection_sigma),
        ("P", Quantity.P, at_ends(sides[plan.flows]), plan.flow_sigma),
        ("Q", Quantity.Q, at_ends(sides[plan.flows]), plan.flow_sigma),
        ("I", Quantity.IM, at_ends(sides[plan.currents]), plan.flow_sigma),
        ("PMU V", Quantity.VM, at_buses(pmus), plan.pmu_magnitude_sigma),
        ("PMU V angle", Quantity.VA, at_buses(pmus), angle_sigma),
        ("PMU I", Quantity.IM, at_ends(pmus[ends.bus]), plan.pmu_magnitude_sigma),
        ("PMU I angle", Quantity.IA, at_ends(pmus[ends.bus]), angle_sigma),
    ]
    labels, quantities, places, sigmas = zip(*groups, strict=True)
    counts = [len(bus) for bus, _ in places]
    if not sum(counts):
        raise InputError(Problem("meter plan", "it places no meter on this network"))
    bus, branch = map(np.concatenate, zip(*places, strict=True))
    return MeasurementSet(
        ids=np.repeat(np.array(labels, TEXT), counts) + " " + place_names(network, bus, branch),
        quantities=np.repeat(quantities, counts),
        buses=bus,
        branches=branch,
        values=np.full(len(bus), np.nan),
        sigmas=np.repeat(sigmas, counts),
        name=f"Simulated, seed {plan.seed}",
    )


def place_pmus(
    network: Network, buses: Ints, magnitude_sigma: float, angle_sigma: float
) -> MeasurementSet:
    """The phasors of PMUs at these positions. The sigmas are in per unit and degrees."""
    plan = MeterPlan(
        voltages="none",
        injections="none",
        flows="none",
        pmus=network.buses.id[buses].tolist(),
        pmu_magnitude_sigma=magnitude_sigma,
        pmu_angle_sigma=angle_sigma,
    )
    return place_meters(network, plan)


def place_names(network: Network, buses: Ints, branches: Ints) -> np.ndarray:
    """Names such as "4" for a bus, "4-5" for a flow, and "4-5 #7" among parallel branches."""
    table, ids = network.branches, network.buses.id.astype(TEXT)
    ends = np.sort([table.from_bus, table.to_bus], axis=0)
    _, corridor, members = np.unique(
        ends[0] * len(ids) + ends[1], return_inverse=True, return_counts=True
    )
    circuit = np.where(members[corridor] > 1, " #" + table.id.astype(TEXT), "")
    names, flows = ids[buses], branches != NO_BRANCH
    branch = branches[flows]
    names[flows] += "-" + ids[ends[:, branch].sum(axis=0) - buses[flows]] + circuit[branch]
    return names


def _pmu_buses(network: Network, plan: MeterPlan, live: Bools) -> Bools:
    position = network.bus_position
    if unusable := [bus for bus in plan.pmus if bus not in position or not live[position[bus]]]:
        cause = f"the network has no supplied {named('bus', unusable)}"
        raise InputError(option_problem("pmus", cause))
    return np.isin(network.buses.id, plan.pmus)
