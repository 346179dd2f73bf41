"""Writes a network as a MATPOWER case."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from estimation.errors import InputError, Problem
from estimation.formats.networks.matpower.tables import COLUMNS, ISOLATED
from estimation.network.model import Network
from estimation.network.sources import behind_impedance
from estimation.wording import named


def write_matpower(network: Network, function: str = "network", notes: Sequence[str] = ()) -> str:
    """Text that `read_network` reads back, with the branches numbered by their rows.

    Raises `InputError` if the format cannot hold the network's electrical data.
    """
    if problems := list(_unwritable(network)):
        raise InputError(problems)
    lines = [
        f"function mpc = {function}",
        "% Written by sestudio, whose model has no costs and no limits on active power.",
        *(f"% {note}" for note in notes),
        "mpc.version = '2';",
        f"mpc.baseMVA = {_number(network.base_mva)};",
    ]
    for name, columns in _tables(network).items():
        titles = COLUMNS[name].split()
        cells = np.column_stack(np.broadcast_arrays(*(columns[title] for title in titles)))
        lines += ["", "%\t" + "\t".join(titles), f"mpc.{name} = ["]
        lines += ["\t" + "\t".join(map(_number, row)) + ";" for row in cells.tolist()]
        lines.append("];")
    if (network.buses.name != "").any():
        names = (re.sub(r"\s", " ", name).replace("'", "''") for name in network.buses.name)
        lines += ["", "mpc.bus_name = {", *(f"\t'{name}';" for name in names), "};"]
    return "\n".join(lines) + "\n"


def _unwritable(network: Network) -> Iterator[Problem]:
    branches = network.branches
    faults = {
        "a branch that is open at one end only": branches.from_closed != branches.to_closed,
        "a branch's shunt conductance": (branches.g_from != 0) | (branches.g_to != 0),
        "charging that differs between a branch's ends": branches.b_from != branches.b_to,
    }
    supplied = network.generators.bus[behind_impedance(network)]
    at_buses = {
        "a load that varies with the voltage": network.load_slopes().any(axis=0),
        "a load that is not given": network.buses.unknown_load,
        "a transformer's star point": network.buses.star_point,
        "a source's impedance": np.isin(np.arange(len(network.buses)), supplied),
    }
    for noun, ids, found in (("branch", branches.id, faults), ("bus", network.buses.id, at_buses)):
        for what, faulty in found.items():
            if faulty.any():
                yield Problem(named(noun, ids[faulty]), f"a MATPOWER case cannot hold {what}")


def _tables(network: Network) -> dict[str, dict[str, Any]]:
    """By MATPOWER's column titles. It writes 0 for a base voltage or a limit that is not given."""
    buses, branches, units, base = (
        network.buses,
        network.branches,
        network.generators,
        network.base_mva,
    )
    bus = {
        "bus_i": buses.id,
        "type": np.where(buses.in_service, buses.kind, ISOLATED),
        "Pd": buses.p_load * base,
        "Qd": buses.q_load * base,
        "Gs": buses.g_shunt * base,
        "Bs": buses.b_shunt * base,
        "area": buses.area,
        "Vm": np.nan_to_num(buses.vm),
        "Va": np.degrees(buses.va),
        "baseKV": np.nan_to_num(buses.base_kv),
        "zone": 1,
        "Vmax": np.nan_to_num(buses.vm_max),
        "Vmin": np.nan_to_num(buses.vm_min),
    }
    gen = {
        "bus": buses.id[units.bus],
        "Pg": units.p * base,
        "Qg": units.q * base,
        "Qmax": units.q_max * base,
        "Qmin": units.q_min * base,
        "Vg": units.vm,
        "mBase": base,
        "status": units.in_service,
        "Pmax": np.inf,
        "Pmin": -np.inf,
    }
    branch = {
        "fbus": buses.id[branches.from_bus],
        "tbus": buses.id[branches.to_bus],
        "r": branches.r,
        "x": branches.x,
        "b": branches.b_from + branches.b_to,
        "rateA": np.nan_to_num(branches.rating) * base,
        "rateB": 0,
        "rateC": 0,
        "ratio": np.where(branches.tap == 1, 0, branches.tap),
        "angle": np.degrees(branches.shift),
        "status": branches.from_closed,
    }
    return {"bus": bus, "gen": gen, "branch": branch}


def _number(value: float) -> str:
    # Fifteen digits drop the rounding that the trip through per unit adds.
    return f"{value:.15g}".replace("inf", "Inf")
