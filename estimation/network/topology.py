"""Buses merged into electrical nodes, and nodes grouped into islands."""

from functools import cached_property
from typing import Any

import numpy as np
from numba.extending import register_jitable
from scipy import sparse

from estimation.arrays import Bools, Complexes, Floats, Ints
from estimation.compiled import kernel
from estimation.linalg.sparse_rows import from_entries
from estimation.network.admittance import Ends, branch_ends
from estimation.network.graphs import Vertices, breadth_first, components
from estimation.network.model import BusKind, Network


def best_of_each(groups: Ints, score: Floats | Ints | Bools) -> Ints:
    """For each group that occurs, the position of its highest score; the first of equals."""
    best = np.full(groups.max(initial=-1) + 1, -np.inf)
    np.maximum.at(best, groups, score.astype(float))
    winners = np.flatnonzero(score == best[groups])
    first = np.full(len(best), len(groups))
    np.minimum.at(first, groups[winners], winners)
    return first[first < len(groups)]


class Topology:
    """A network as the solvers see it.

    Buses joined by closed links are one *node*, with one voltage. A bus that is out of service is
    a node and an island of its own.

    A *site* is a place where a current can be read: site b is the injection at bus b, and site
    `end_site(side, branch)` is the flow into one end of a branch.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.ends = ends = branch_ends(network)
        closed = ends.closed.all(axis=0)
        self.links: Bools = closed & network.branches.is_link
        self.lines: Bools = closed & ~self.links
        self.node_of_bus = components(len(network.buses), *ends.bus[:, self.links])
        self.node_count = int(self.node_of_bus.max()) + 1
        self.end_node: Ints = self.node_of_bus[ends.bus]
        self.island_of_node = components(self.node_count, *self.end_node[:, self.lines])
        self.island_of_bus = self.island_of_node[self.node_of_bus]
        self.site_bus = np.concatenate([np.arange(len(network.buses)), ends.bus.ravel()])

        # An island's reference is the file's, else its largest generator, else its first bus.
        units = network.generators
        output = np.bincount(units.bus, abs(units.p) * units.in_service, len(network.buses))
        merit = np.where(network.has_generator(), 1 + output, 0.0)
        merit[network.buses.kind == BusKind.REFERENCE] = np.inf
        merit[~network.buses.in_service] = 0
        self.reference_bus = best_of_each(self.island_of_bus, merit)
        self.reference_node = self.node_of_bus[self.reference_bus]
        self.reference_angle = network.buses.va[self.reference_bus]
        self.island_has_source: Bools = merit[self.reference_bus] > 0

    def end_site(self, side: Ints, branch: Ints) -> Ints:
        return len(self.network.buses) + side * len(self.network.branches) + branch

    @cached_property
    def site_admittance(self) -> sparse.csr_array:
        """The current at each site, as a matrix times the node voltages."""
        buses = self.network.buses
        return self.site_matrix(self.ends, buses.g_shunt + 1j * buses.b_shunt)

    def site_matrix(self, ends: Ends, bus_shunt: Complexes) -> sparse.csr_array:
        """`site_admittance` for other admittances. A site's own node is stored even if zero."""
        bus_count = len(bus_shunt)
        end_sites = np.arange(bus_count, len(self.site_bus)).reshape(2, -1)
        far_node, mutual = self.end_node[::-1, self.lines], ends.mutual[:, self.lines]
        parts = [
            (np.arange(bus_count), self.node_of_bus, bus_shunt),
            (ends.bus, self.end_node, ends.own),
            (ends.bus[:, self.lines], far_node, mutual),
            (end_sites, self.end_node, ends.own),
            (end_sites[:, self.lines], far_node, mutual),
        ]
        site, node, value = (np.concatenate(part, axis=None) for part in zip(*parts, strict=True))
        return from_entries((len(self.site_bus), self.node_count), site, node, value)

    def sum_by_node(self, per_bus: Complexes) -> Complexes:
        total = np.zeros(self.node_count, complex)
        np.add.at(total, self.node_of_bus, per_bus)
        return total

    @cached_property
    def node_admittance(self) -> sparse.csr_array:
        """The bus admittance matrix of the merged network."""
        rows = self.site_admittance[: len(self.node_of_bus)].tocoo()
        shape = (self.node_count, self.node_count)
        return sparse.csr_array((rows.data, (self.node_of_bus[rows.row], rows.col)), shape)

    @cached_property
    def _tree(self) -> tuple[Ints, Ints]:
        """The nodes breadth first from the references, and each one's parent (a root's is -1)."""
        first, second = self.end_node[:, self.lines]
        return breadth_first(self.node_count, first, second, self.reference_node)

    def shift_between(self, near: Vertices, far: Vertices) -> Floats:
        """The angle of each `far` node less that of its neighbour `near`, when no power flows."""
        shift = self.network.branches.shift
        shifters = self.lines & (shift != 0)
        result = np.zeros(len(near))
        if not shifters.any():
            return result
        first, second = self.end_node[:, shifters]
        keys = np.concatenate([first * self.node_count + second, second * self.node_count + first])
        keys, chosen = np.unique(keys, return_index=True)
        touched = np.zeros(self.node_count, bool)
        touched[first] = touched[second] = True
        asked = np.flatnonzero(touched[near] & touched[far] & (near != far))
        wanted = near[asked].astype(np.int64) * self.node_count + far[asked]
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        angles = np.concatenate([-shift[shifters], shift[shifters]])[chosen]
        result[asked] = np.where(keys[found] == wanted, angles[found], 0.0)
        return result

    @cached_property
    def _shift_from_parent(self) -> Floats:
        return self.shift_between(self._tree[1], np.arange(self.node_count))

    def unwrap(self, angles: Floats, floating: bool = False) -> Floats:
        """Node angles moved by whole turns so that none jumps from one node to the next.

        A NaN is filled from the node's neighbour on the way to the reference, across that
        branch's phase shift. `floating` angles owe nothing to the reference's angle in the file:
        a reference without one takes it from the nearest node that has one.
        """
        at_reference = self.reference_angle[self.island_of_node]
        if floating:
            order = self._tree[0]
            given = order[~np.isnan(angles[order])]
            island, first = np.unique(self.island_of_node[given], return_index=True)
            turn = np.zeros(len(self.reference_node))
            turn[island] = wrapped((angles - self.no_load_angle)[given[first]])
            at_reference += turn[self.island_of_node]
        return _unwrap(*self._tree, self._shift_from_parent, at_reference, angles)

    @cached_property
    def no_load_angle(self) -> Floats:
        """The reference's angle carried through the phase shifts."""
        return self.unwrap(np.full(self.node_count, np.nan))


@register_jitable
def wrapped(angle: Any) -> Any:
    """The same angle between -pi and pi. Kernels can call this too."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


@kernel
def _unwrap(order: Ints, parent: Ints, shift: Floats, reference: Floats, angles: Floats) -> Floats:
    result = np.empty(len(angles))
    for node in order:
        expected = reference[node] if parent[node] < 0 else result[parent[node]] + shift[node]
        turns = np.rint((angles[node] - expected) / (2 * np.pi))
        result[node] = expected if np.isnan(turns) else angles[node] - 2 * np.pi * turns
    return result
