"""A network drawn by its file's own coordinates."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import spsolve

from estimation.arrays import Bools, Floats

_GOLDEN_ANGLE = 2.4


def from_coordinates(given: Floats, graph: sparse.csr_array) -> Floats:
    """`given` is (buses, 2), with NaN where the file has no place for a bus."""
    points, known = given.copy(), np.isfinite(given[:, 0] + given[:, 1])
    low, high = points[known].min(axis=0), points[known].max(axis=0)
    if _is_geographic(low, high):
        # A degree of longitude shrinks with the latitude.
        points[:, 0] *= np.cos(np.radians((low[1] + high[1]) / 2))
    step = _usual_length(points, known, graph)
    if not known.all():
        _fill(points, known, graph, step)
    return _parted(points, step / 5)


def _is_geographic(low: Floats, high: Floats) -> bool:
    """Files do not say. A schematic starts near zero, whereas a map lies off the equator."""
    within = (np.maximum(abs(low), abs(high)) <= [180, 85]).all()
    return bool(
        within and (low[1] > 10 or high[1] < -10) and abs(low[1] + high[1]) / 2 > high[1] - low[1]
    )


def _usual_length(points: Floats, known: Bools, graph: sparse.csr_array) -> float:
    start, end = graph.nonzero()
    lengths = np.hypot(*(points[start] - points[end])[known[start] & known[end]].T)
    if lengths.any():
        return float(np.median(lengths[lengths > 0]))
    return float(np.ptp(points[known], axis=0).max() / np.sqrt(len(points)))


def _fill(points: Floats, known: Bools, graph: sparse.csr_array, step: float) -> None:
    """Set each other bus amid its neighbours, or below the picture if none leads to a known one."""
    island = connected_components(graph, directed=False)[1]
    adrift = ~np.isin(island, island[known])
    if (free := ~known & ~adrift).any():
        rows = sparse.csr_array(laplacian(graph))[free]
        points[free] = spsolve(rows[:, free].tocsc(), -rows[:, known] @ points[known])
    columns = max(int(np.ptp(points[known, 0]) / step), 1)
    row, column = np.divmod(np.arange(adrift.sum()), columns)
    points[adrift] = points[known].min(axis=0) + step * np.column_stack([column, -1 - row])


def _parted(points: Floats, step: float) -> Floats:
    """Wind the buses that share a spot into a spiral, so that each can be seen and chosen."""
    spot = np.unique(np.round(100 * points / step), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(spot, kind="stable")
    turn = np.empty(len(points))
    turn[order] = np.arange(len(points)) - np.searchsorted(spot[order], spot[order])
    offset = step * np.sqrt(turn) * np.exp(1j * _GOLDEN_ANGLE * turn)
    return points + np.column_stack([offset.real, offset.imag])
