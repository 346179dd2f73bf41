"""The branches whose loss would split a network."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from estimation.arrays import Bools
from estimation.network.topology import Topology


def bridges(topology: Topology) -> Bools:
    """Whether each branch is closed, and the only path between its ends.

    Direct the edges of a depth-first tree away from its root, and all others back. By Robbins's
    theorem, a bridge is then an edge between two strongly connected parts.
    """
    closed = np.flatnonzero(topology.lines | topology.links)
    ends, root = topology.ends.bus[:, closed], len(topology.node_of_bus)
    starts = [np.full(len(topology.reference_bus), root), topology.reference_bus]

    def graph(edges: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), (root + 1, root + 1))

    order, parent = depth_first_order(graph(np.hstack([ends, ends[::-1], starts])), root)
    visit = np.argsort(order)
    back = np.where(visit[ends[0]] > visit[ends[1]], ends, ends[::-1])
    to_parent = np.flatnonzero(parent[back[0]] == back[1])
    tree = to_parent[np.unique(back[0, to_parent], return_index=True)[1]]
    back[:, tree] = back[::-1, tree]
    part = connected_components(graph(back), connection="strong")[1]
    found = np.zeros(len(topology.lines), bool)
    found[closed] = part[ends[0]] != part[ends[1]]
    return found
