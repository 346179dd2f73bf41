"""A meshed network, drawn so that distances on the page follow distances along branches.

Stress majorization (Gansner, Koren and North, "Graph drawing by stress majorization") from the
start of Brandes and Pich, "Eigensolver methods for progressive multidimensional scaling of large
data". In a large network a few pivots stand for all the distant buses (Ortmann, Klimenta and
Brandes, "A sparse stress model"), which keeps the work linear. Points are complex numbers here.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from estimation.arrays import Complexes, Floats, Ints
from sestudio.reports.layout.lattice import crossings, on_lattice

_PIVOTS = 40
_WIDEN = 1.25  # because screens are wider than tall


def stress_layout(graph: sparse.csr_array, *, small: bool) -> Floats:
    """Points for a connected graph. A `small` one gets a tidier picture, at quadratic cost."""
    points = _small_layout(graph) if small else _large_layout(graph)
    return np.column_stack([points.real, points.imag])


def _small_layout(graph: sparse.csr_array) -> Complexes:
    """Of a few starts, the one with the fewest crossings. Branches at busy buses are longer."""
    size, edges = graph.shape[0], graph.tocoo()
    degree = graph.sum(axis=1)
    lengths = ((degree[edges.row] + degree[edges.col]) / 5) ** 0.6
    distances = dijkstra(sparse.csr_array((lengths, edges.coords), shape=graph.shape))
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    start = _classical_scaling(distances)
    shakes = np.random.default_rng(0).normal(size=(min(12, 800 // size), size, 2)) @ [1, 1j]
    shakes[0] = 0
    no_pairs, edges = sparse.coo_array(graph.shape), sparse.triu(graph).tocoo()
    tries = [
        _relax(start + 2 * shake, np.arange(size), distances, weights, no_pairs, rounds=200)
        for shake in shakes
    ]
    return on_lattice(_level(min(tries, key=lambda points: crossings(points, edges))), edges)


def _large_layout(graph: sparse.csr_array) -> Complexes:
    pivots, distances = _pivots(graph, min(_PIVOTS, graph.shape[0]))
    weights = np.zeros_like(distances)
    np.divide(_stood_for(distances), distances**2, out=weights, where=distances > 0)
    start, rounds = _classical_scaling(distances), 300 if graph.shape[0] < 2000 else 80
    return _level(_relax(start, pivots, distances, weights, _near_pairs(graph), rounds))


def _pivots(graph: sparse.csr_array, count: int) -> tuple[Ints, Floats]:
    """Buses far from one another, and every bus's distance from each: (buses, pivots)."""
    pivots, distances = [], []
    nearest = np.full(graph.shape[0], np.inf)
    for _ in range(count):
        pivots.append(int(nearest.argmax()))
        distances.append(dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, distances[-1])
    return np.array(pivots), np.column_stack(distances)


def _stood_for(distances: Floats) -> Floats:
    """How many buses a pivot stands for: those of its region that lie nearer it than halfway."""
    steps = distances.astype(int)
    region = steps.argmin(axis=1)
    within = np.zeros((steps.max() + 1, steps.shape[1]))
    np.add.at(within, (steps.min(axis=1), region), 1)
    return np.take_along_axis(within.cumsum(axis=0), steps // 2, axis=0)


def _classical_scaling(distances: Floats) -> Complexes:
    centred = distances**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    plane *= np.where(plane[0] > 0, -1, 1)  # An eigenvector's sign is arbitrary.
    points = plane[:, 1] + 1j * plane[:, 0]
    points *= distances.max() / np.ptp(points.real)
    # Buses with the same neighbours start on one spot, and nothing would part them.
    return points + 0.1 * np.exp(2.4j * np.arange(len(points)))


def _near_pairs(graph: sparse.csr_array) -> sparse.coo_array:
    """The distances of the pairs one or two branches apart."""
    within_two = ((graph + graph @ graph) > 0).astype(float)
    within_two.setdiag(0)
    within_two.eliminate_zeros()
    return (2 * within_two - graph).tocoo()


def _relax(
    points: Complexes,
    pivots: Ints,
    distances: Floats,
    weights: Floats,
    near: sparse.coo_array,
    rounds: int,
) -> Complexes:
    """Move each bus to the weighted mean of where the others would have it."""
    near = sparse.triu(near).tocoo()
    pairs = np.tile(np.arange(near.nnz), 2)
    pull = np.concatenate([near.data**-2.0, -(near.data**-2.0)])
    gather = sparse.csr_array((pull, (np.concatenate(near.coords), pairs)), (len(points), near.nnz))
    total = weights.sum(axis=1) + abs(gather).sum(axis=1)
    # Single precision is finer than any screen, and about twice as quick.
    gather, wanted = gather.astype(np.complex64), near.data.astype(np.float32)
    by_pivot: Any = np.array([(weights * distances).T, weights.T], np.float32, order="C")
    for _ in range(rounds):
        single: Any = points.astype(np.complex64)
        apart = single.take(near.row) - single.take(near.col)
        from_near = gather @ (apart * (wanted / (np.abs(apart) + 1e-6) - 1))
        points = points + 0.9 * (_from_pivots(single, pivots, *by_pivot) + from_near) / total
    return points


def _from_pivots(points: Complexes, pivots: Ints, reach: Floats, weights: Floats) -> Complexes:
    """The sum of the pivots' pulls on each bus. This is most of the work, so it is done in place.

    `reach` is the weight times the wanted distance, and both are (pivots, buses).
    """
    x, y = points.real.copy(), points.imag.copy()
    across, up = x - x[pivots, None], y - y[pivots, None]
    pull = across * across
    pull += up * up
    np.sqrt(pull, out=pull)
    pull += 1e-6
    np.divide(reach, pull, out=pull)
    pull -= weights
    return np.einsum("pb,pb->b", across, pull) + 1j * np.einsum("pb,pb->b", up, pull)


def _level(points: Complexes) -> Complexes:
    """Turn the long axis level, with the file's first bus towards the upper left."""
    points = points - points.mean()
    points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    x = points.real * (-1 if points[0].real > 0 else 1)
    y = points.imag * (-1 if points[0].imag < 0 else 1)
    return _WIDEN * x + 1j * y
