"""Networks and meter layouts that tests share."""

from functools import cache

import numpy as np

import estimation as se
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.simulation import read_meters
from estimation.measurements.types import Quantity
from estimation.network.model import Branches, Buses, BusKind, Generators, Network


@cache
def read_once(path):
    """For MATPOWER's cases, the largest of which take seconds to read."""
    return se.read_network(path)


def awkward_network():
    """Everything that the model allows, at once.

    Unordered ids, a base of 50 MVA, base voltages missing, a reference angle that is not zero,
    taps, a phase shifter in a loop, a 150 degree transformer, unequal shunts at branch ends,
    parallel branches, a branch out of service and two open at one end, closed and open switches,
    a line beside a closed switch, a second island, and a bus out of service (99).
    """
    ids = [40, 7, 12, 300, 5, 61, 62, 63, 18, 201, 202, 203, 99]
    at = {bus: position for position, bus in enumerate(ids)}
    buses = Buses(
        id=ids,
        kind=[BusKind.REFERENCE if b in (7, 202) else BusKind.PV if b == 5 else 1 for b in ids],
        in_service=[bus != 99 for bus in ids],
        base_kv=[110, 110, 110, np.nan, 20, 20, 20, 20, 0.4, np.nan, np.nan, np.nan, 110],
        p_load=[0.4, 0.1, 0, 0.3, 0.1, 0.2, 0.05, 0.15, 0.1, 0.3, 0, 0.2, 0.5],
        q_load=[0.1, 0.05, 0, 0.12, 0, 0.06, 0.02, 0.04, 0.03, 0.1, 0, -0.05, 0.1],
        g_shunt=[0, 0, 0.01, 0, 0, 0, 0.005, 0, 0, 0, 0, 0, 0],
        b_shunt=[0.05, 0, -0.03, 0, 0, 0, 0.02, 0, 0, 0, 0, 0.04, 0],
        va=[0.3 if bus == 7 else -0.5 if bus == 202 else 0 for bus in ids],
    )
    rows = [
        (7, 40, {"r": 0.02, "x": 0.08, "b_from": 0.02, "b_to": 0.03, "g_from": 0.002}),
        (40, 7, {"r": 0.03, "x": 0.11, "b_from": 0.01, "b_to": 0.01}),
        (7, 12, {"r": 0.01, "x": 0.06, "g_to": 0.001}),
        (12, 300, {"r": 0.09, "x": 0.05}),
        (40, 300, {"r": 0.004, "x": 0.12, "tap": 1.03, "shift": 0.06}),
        (300, 5, {"x": 0.15, "tap": 0.96, "b_from": -0.01}),
        (5, 61, {"r": 0.03, "x": 0.07}),
        (61, 62, {}),
        (63, 62, {"b_from": 0.004}),
        (63, 12, {"r": 0.01, "x": 0.2, "tap": 1.02}),
        (61, 63, {"r": 0.01, "x": 0.03, "b_from": 0.005, "b_to": 0.005}),
        (62, 18, {"r": 0.02, "x": 0.1, "shift": np.radians(150)}),
        (40, 12, {"r": 0.02, "x": 0.1, "from_closed": False, "to_closed": False}),
        (12, 5, {"r": 0.02, "x": 0.1, "b_from": 0.03, "b_to": 0.04, "to_closed": False}),
        (300, 7, {"x": 0.2, "tap": 1.05, "b_from": 0.02, "b_to": 0.01, "from_closed": False}),
        (300, 201, {"from_closed": False}),
        (202, 201, {"r": 0.02, "x": 0.05}),
        (201, 203, {"r": 0.03, "x": 0.06, "b_from": 0.01, "b_to": 0.01}),
        (203, 202, {"r": 0.01, "x": 0.09}),
        (40, 99, {"r": 0.02, "x": 0.1, "b_from": 0.02, "b_to": 0.02}),
    ]
    defaults = Branches(id=[1], from_bus=[0], to_bus=[1])
    names = {name for _, _, given in rows for name in given}
    branches = Branches(
        id=np.arange(1, len(rows) + 1),
        from_bus=[at[row[0]] for row in rows],
        to_bus=[at[row[1]] for row in rows],
        **{name: [row[2].get(name, getattr(defaults, name)[0]) for row in rows] for name in names},
    )
    generators = Generators(
        bus=[at[7], at[5], at[202], at[40]],
        p=[0, 0.6, 0, 9],
        vm=[1.04, 1.02, 0.99, 1.2],
        in_service=[True, True, True, False],
    )
    return Network(buses=buses, branches=branches, generators=generators, base_mva=50, name="odd")


def meters(network, *rows):
    """Noise-free meters from rows of (type, bus id, branch id or None, sigma)."""
    types, buses, branches, sigmas = zip(*rows, strict=True)
    layout = MeasurementSet(
        ids=[f"{t} {bus}" + (f"/{branch}" if branch else "") for t, bus, branch, _ in rows],
        quantities=[Quantity[name.upper()] for name in types],
        buses=[network.bus_position[bus] for bus in buses],
        branches=[network.branch_position[b] if b else NO_BRANCH for b in branches],
        values=np.zeros(len(rows)),
        sigmas=sigmas,
    )
    return read_meters(network, layout, se.power_flow(network))


def everywhere(network, *types, sigma=0.01, injections=True, flows=True):
    """Rows for `meters`: each type at every bus in service, and in every closed branch end."""
    ids, table, rows = network.buses.id.tolist(), network.branches, []
    in_service = network.buses.in_service
    for name in types:
        if name in ("vm", "va") or injections:
            rows += [(name, ids[bus], None, sigma) for bus in np.flatnonzero(in_service)]
        if name not in ("vm", "va") and flows:
            for bus, closed in (
                (table.from_bus, table.from_closed),
                (table.to_bus, table.to_closed),
            ):
                chosen = np.flatnonzero(closed & in_service[bus] & ~table.is_link)
                rows += [
                    (name, ids[bus[branch]], int(table.id[branch]), sigma) for branch in chosen
                ]
    return rows


def noisy(measurements, seed=0):
    noise = np.random.default_rng(seed).standard_normal(len(measurements))
    return measurements.replace(values=measurements.values + noise * measurements.sigmas)
