"""The branches whose loss would split a network."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from estimation.arrays import Bools, Ints
from estimation.network.graphs import components
from estimation.network.topology import Topology


def bridges(topology: Topology) -> Bools:
    """Whether each branch is closed, and the only path between its ends."""
    found = topology.lines | topology.links
    found[found] = cut_edges(len(topology.node_of_bus), topology.ends.bus[:, found])
    return found


def in_series(topology: Topology, line: int) -> Ints:
    """The other lines that lie in every loop through this one."""
    others = topology.lines.copy()
    others[line] = False
    splitting = cut_edges(topology.node_count, topology.end_node[:, others])
    return np.flatnonzero(others)[splitting & ~bridges(topology)[others]]


def cut_edges(count: int, ends: Ints) -> Bools:
    """Whether each edge of a graph of `count` vertices is the only path between its ends.

    The edges of a depth-first tree are directed away from its root, and all others towards it. A
    bridge is then an edge between two strongly connected components. The source is Robbins, "A
    Theorem on Graphs, with an Application to a Problem of Traffic Control".
    """
    firsts = np.unique(components(count, *ends), return_index=True)[1]
    starts = [np.full(len(firsts), count), firsts]

    def graph(edges: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), (count + 1, count + 1))

    order, parent = depth_first_order(graph(np.hstack([ends, ends[::-1], starts])), count)
    visit = np.argsort(order)
    back = np.where(visit[ends[0]] > visit[ends[1]], ends, ends[::-1])
    to_parent = np.flatnonzero(parent[back[0]] == back[1])
    tree = to_parent[np.unique(back[0, to_parent], return_index=True)[1]]
    back[:, tree] = back[::-1, tree]
    part = connected_components(graph(back), connection="strong")[1]
    return part[ends[0]] != part[ends[1]]
