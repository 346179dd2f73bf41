"""Changes to branches and buses."""

from typing import Any

import numpy as np

from estimation.network.model import Network
from estimation.network.parameters import Kind, Parameters
from estimation.studies.changes.models import BranchChange, BusChange, refusal, settings_of

# Whether the from end is closed, and the to end.
_STATES = {
    "closed": (True, True),
    "open": (False, False),
    "open-from": (False, True),
    "open-to": (True, False),
}


def branch_settings(network: Network, position: int) -> dict[str, Any]:
    """What a `BranchChange` would set to leave the branch as it is."""
    branches = network.branches
    ends = branches.from_closed[position], branches.to_closed[position]
    return {
        "state": next(state for state, closed in _STATES.items() if closed == ends),
        "r_pu": float(branches.r[position]),
        "x_pu": float(branches.x[position]),
        "b_pu": float(branches.b_from[position] + branches.b_to[position]),
        "tap": float(branches.tap[position]),
        "shift_deg": float(np.degrees(branches.shift[position])),
        "rating_mva": float(np.nan_to_num(branches.rating[position], posinf=0)) * network.base_mva,
    }


def bus_settings(network: Network, position: int) -> dict[str, Any]:
    """What a `BusChange` would set to leave the bus as it is."""
    return {
        "b_shunt_mvar": float(network.buses.b_shunt[position]) * network.base_mva,
        "g_shunt_mw": float(network.buses.g_shunt[position]) * network.base_mva,
    }


def change_branch(network: Network, change: BranchChange) -> Network:
    if change.id not in network.branch_position:
        raise refusal("the network has no such branch")
    position = network.branch_position[change.id]
    before = branch_settings(network, position)
    after = before | settings_of(change)
    columns: dict[str, Any] = {}
    for name, value in after.items() - before.items():
        if name == "state":
            columns["from_closed"], columns["to_closed"] = _STATES[value]
        elif name == "shift_deg":
            columns["shift"] = np.radians(value)
        elif name == "rating_mva":
            columns["rating"] = value / network.base_mva or np.nan
        elif name == "b_pu":
            charging = Parameters(kind=np.array([Kind.B]), element=np.array([position]))
            network = charging.applied(network, np.array([value]))
        else:
            columns[name.removesuffix("_pu")] = value
    if not columns:
        return network
    return network.replace(branches=network.branches.edit(position, **columns))


def change_bus(network: Network, change: BusChange) -> Network:
    position = find_bus(network, change.id)
    columns = {
        name.rpartition("_")[0]: value / network.base_mva
        for name, value in settings_of(change).items() - bus_settings(network, position).items()
    }
    return network.replace(buses=network.buses.edit(position, **columns)) if columns else network


def find_bus(network: Network, id: int) -> int:
    if id not in network.bus_position:
        raise refusal("the network has no such bus")
    return network.bus_position[id]
