"""The nearest network that a MATPOWER case can hold."""

import numpy as np

from estimation.formats.networks.assembly import with_shunts
from estimation.network.admittance import branch_ends
from estimation.network.model import Network
from estimation.network.sources import behind_impedance
from estimation.wording import named


def matpower_equivalent(network: Network) -> tuple[Network, list[str]]:
    """That network, and a sentence for each way in which it differs."""
    buses, branches, units = network.buses, network.branches, network.generators
    ends = branch_ends(network)
    closed = ends.closed.all(axis=0)
    one_ended = ends.closed.any(axis=0) & ~closed
    shunts = np.array([branches.g_from + 1j * branches.b_from, branches.g_to + 1j * branches.b_to])
    charging = np.where(branches.b_from == branches.b_to, branches.b_to, 0)
    surplus = (shunts - 1j * charging) / [branches.tap**2, np.ones(len(branches))]
    moved = np.where(closed, surplus, ends.own)
    renumbered = buses.id <= 0
    ids = np.where(renumbered, max(buses.id.max(), 0) + np.cumsum(renumbered), buses.id)
    supplied = np.unique(units.bus[behind_impedance(network)])
    differences = {
        "The end shunts of {} are bus shunts, so the flows there leave them out.": (
            "branch",
            branches.id[closed & surplus.any(axis=0)],
        ),
        "Open at one end, {} became out of service, with the charging as a bus shunt.": (
            "branch",
            branches.id[one_ended],
        ),
        "MATPOWER needs a small x in place of the 0 of {} before it can solve the case.": (
            "branch",
            branches.id[closed & branches.is_link],
        ),
        "The load at {} no longer varies with the voltage.": (
            "bus",
            buses.id[network.load_slopes().any(axis=0)],
        ),
        "The unknown load at {} is 0.": ("bus", buses.id[buses.unknown_load]),
        "The source at {} has lost its impedance.": ("bus", buses.id[supplied]),
        "An estimate must be told that nothing is injected at star-point {}.": (
            "bus",
            buses.id[buses.star_point],
        ),
        f"MATPOWER counts from 1, so {{}} became {named('bus', ids[renumbered])}.": (
            "bus",
            buses.id[renumbered],
        ),
    }
    notes = [text.format(named(*which)) for text, which in differences.items() if len(which[1])]
    if (branches.id != np.arange(1, len(branches) + 1)).any():
        notes.append("The branches are numbered by their rows, not by their own ids.")
    varying = [f"{power}_load_{part}" for power in "pq" for part in ("current", "impedance")]
    plain = with_shunts(buses, ends.bus.ravel(), moved.ravel()).replace(
        id=ids,
        star_point=False,
        unknown_load=False,
        vm=np.nan_to_num(buses.vm, nan=1),
        **dict.fromkeys(varying, 0),
    )
    return network.replace(
        buses=plain,
        branches=branches.replace(
            g_from=0, g_to=0, b_from=charging, b_to=charging, from_closed=closed, to_closed=closed
        ),
        generators=units.replace(r=0, x=0),
    ), notes
