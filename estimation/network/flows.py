"""The powers that follow from a set of voltages."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Complexes, Floats, sum_by
from estimation.network.topology import Topology


@dataclass(frozen=True)
class Flows:
    """Complex powers in per unit, NaN where unknown. `into_ends` and `loss` are by branch."""

    injection: Complexes
    into_ends: Complexes  # (2, branches): leaving the from bus, and the to bus, into the branch
    loss: Complexes


def compute_flows(
    topology: Topology, voltage: Complexes, injection: Complexes, unobservable: Bools | None = None
) -> Flows:
    """The power S = V conj(Y V) of every injection and branch end, at the node voltages `voltage`.

    Branches marked `unobservable` get NaN. The voltages do not say how the power of a node divides
    among its buses and closed switches. Kirchhoff's current law gives that from `injection`, as far
    as it can. `injection` is NaN at a bus where it is not known.
    """
    own_voltage = voltage[topology.node_of_bus[topology.site_bus]]
    power = own_voltage * np.conj(topology.site_admittance @ voltage)
    return flows_from_sites(topology, power, injection, unobservable)


def flows_from_sites(
    topology: Topology, power: Complexes, injection: Complexes, unobservable: Bools | None
) -> Flows:
    """`compute_flows`, given the power that the voltages put at each site."""
    bus_count = len(topology.node_of_bus)
    outflow = power[:bus_count]
    into_ends = np.where(topology.ends.closed, power[bus_count:].reshape(2, -1), 0)
    if unobservable is not None:
        into_ends[:, unobservable] = outflow[topology.ends.bus[:, unobservable]] = complex(
            np.nan, np.nan
        )
    loss = into_ends.sum(axis=0)
    if topology.links.any():
        for part in (np.real, np.imag):
            _balance_links(topology, part(outflow), part(into_ends), part(injection))
    return Flows(outflow, into_ends, loss)


def _balance_links(topology: Topology, outflow: Floats, into_ends: Floats, known: Floats) -> None:
    """Add the links' flows in place, solving each bus's balance once it has one unknown left."""
    links = np.flatnonzero(topology.links)
    first, second = topology.ends.bus[:, links]
    linked = np.union1d(first, second)
    # An injection is one more edge, into its bus from a vertex that stands for the outside.
    outside = len(outflow)
    tail = np.concatenate([first, np.full(len(linked), outside)])
    head = np.concatenate([second, linked])
    flow = np.concatenate([np.full(len(links), np.nan), known[linked]])

    def total(vertex: np.ndarray, amount: np.ndarray) -> Floats:
        return sum_by(vertex, amount, outside + 1)

    while True:
        unknown, so_far = np.isnan(flow), np.nan_to_num(flow)
        shortfall = np.append(outflow, np.nan) + total(tail, so_far) - total(head, so_far)
        ready = (total(tail, unknown) + total(head, unknown) == 1) & ~np.isnan(shortfall)
        by_head, by_tail = unknown & ready[head], unknown & ready[tail]
        if not (by_head | by_tail).any():
            break
        flow[by_tail], flow[by_head] = -shortfall[tail[by_tail]], shortfall[head[by_head]]
    into_ends[:, links] += np.array([[1], [-1]]) * flow[: len(links)]
    outflow[linked] = flow[len(links) :]
