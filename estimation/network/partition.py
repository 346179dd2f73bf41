"""A graph cut into connected parts of about equal size, with few edges between them.

Each cut sorts the vertices by the Fiedler vector v, which solves L v = lambda v for the second
smallest eigenvalue of the graph's Laplacian L. The sides are then cut again. Nothing is random. The
source is Pothen, Simon and Liou, "Partitioning Sparse Matrices with Eigenvectors of Graphs".
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import splu

from estimation.arrays import Ints
from estimation.network.graphs import components
from estimation.network.topology import best_of_each

_INVERSE_ITERATIONS = 40
# How far a side's size may differ from its target, as a fraction, if that cuts fewer edges.
_IMBALANCE = 0.2


def partition(count: int, edges: Ints, parts: int) -> Ints:
    """Each vertex's part, numbered from 0 in the order of their first vertices."""
    part = np.zeros(count, np.int64)
    pending = [(np.arange(count), 0, parts)]
    while pending:
        vertices, first, number = pending.pop()
        part[vertices] = first
        if number > 1:
            inside = np.searchsorted(vertices, edges[:, np.isin(edges, vertices).all(axis=0)])
            half = number // 2
            left, right = _bisect(len(vertices), inside, half, number - half)
            pending += [
                (vertices[left], first, half),
                (vertices[right], first + half, number - half),
            ]
    part = _without_fragments(part, edges)
    return np.argsort(np.argsort(np.unique(part, return_index=True)[1]))[part]


def _bisect(count: int, edges: Ints, left: int, right: int) -> tuple[Ints, Ints]:
    """Two sides, large enough for `left` and `right` parts and about in that proportion."""
    order = _spectral_order(count, edges)
    low, high = np.sort(np.argsort(order)[edges], axis=0)
    cut = np.cumsum(np.bincount(low, minlength=count) - np.bincount(high, minlength=count))
    sizes, due = np.arange(left, count - right + 1), count * left / (left + right)
    astray = abs(sizes - due) / due
    size = sizes[np.lexsort((astray, cut[sizes - 1], np.maximum(astray, _IMBALANCE)))[0]]
    return np.sort(order[:size]), np.sort(order[size:])


def _spectral_order(count: int, edges: Ints) -> Ints:
    """Component by component, along the Laplacian's smoothest vector that is not constant."""
    graph = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), (count, count))
    factor = splu(sparse.csc_array(laplacian(graph + graph.T) + 1e-7 * sparse.eye_array(count)))
    component = components(count, *edges)
    size = np.bincount(component)[component]
    vector = np.linspace(-1, 1, count)
    for _ in range(_INVERSE_ITERATIONS):
        vector = factor.solve(vector)
        vector -= np.bincount(component, vector)[component] / size
        vector /= np.sqrt(np.bincount(component, vector**2))[component] + 1e-300
    return np.lexsort((vector.round(9), component))


def _without_fragments(part: Ints, edges: Ints) -> Ints:
    """Each part keeps its largest connected piece, and the others join a neighbour's."""
    piece = components(len(part), *edges[:, part[edges[0]] == part[edges[1]]])
    settled = np.isin(piece, piece[best_of_each(part, np.bincount(piece)[piece])])
    near, far = np.hstack([edges, edges[::-1]])
    while (reaching := settled[near] & ~settled[far]).any():
        joins = np.full(len(part), -1)
        np.maximum.at(joins, piece[far[reaching]], part[near[reaching]])
        moved = joins[piece] >= 0
        part, settled = np.where(moved, joins[piece], part), settled | moved
    return part
