"""Tidying the picture of a small network. Points are complex numbers here."""

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from estimation.arrays import Bools, Complexes, Floats

_LATTICE = 0.5  # in branch lengths


def crossings(points: Complexes, edges: sparse.coo_array) -> int:
    starts, ends = points[edges.row], points[edges.col]
    return int(_cross(starts[:, None], ends[:, None], starts, ends).sum()) // 2


def on_lattice(points: Complexes, edges: sparse.coo_array) -> Complexes:
    """Give each bus its own lattice point, which lines them up and leaves room for labels."""
    around = (np.arange(-3, 4)[:, None] + 1j * np.arange(-3, 4)).ravel()
    scaled = points / _LATTICE
    sites = np.unique(np.round(scaled)[:, None] + around)
    chosen = sites[linear_sum_assignment(np.abs(scaled[:, None] - sites) ** 2)[1]]
    return _LATTICE * _untangle(chosen, scaled, edges)


def _untangle(points: Complexes, ideal: Complexes, edges: sparse.coo_array) -> Complexes:
    """Step buses to free lattice points nearby, where that makes the picture easier to read."""
    steps = (np.arange(-2, 3)[:, None] + 1j * np.arange(-2, 3)).ravel()
    for _ in range(3):
        for bus in range(len(points)):
            own = (edges.row == bus) | (edges.col == bus)
            neighbours = points[edges.row[own] + edges.col[own] - bus]
            others = np.delete(points, bus)
            sites = points[bus] + steps
            sites = sites[~np.isin(sites, others)]
            lines = points[edges.row[~own]], points[edges.col[~own]]
            cost = _clutter(sites, neighbours, others, *lines) + 0.3 * abs(sites - ideal[bus]) ** 2
            points[bus] = sites[cost.argmin()]
    return points


def _clutter(
    sites: Complexes, neighbours: Complexes, others: Complexes, starts: Complexes, ends: Complexes
) -> Floats:
    """What a bus costs the reader at each site: crossings, slanted lines, lines through buses."""
    reach = abs(neighbours - sites[0]).max() + 8
    others = others[abs(others - sites[0]) < reach]
    close = np.minimum(abs(starts - sites[0]), abs(ends - sites[0])) < reach
    starts, ends = starts[close], ends[close]
    site, neighbour = sites[:, None, None], neighbours[None, :, None]
    line = sites[:, None] - neighbours
    slanted = (line.real != 0) & (line.imag != 0)
    skew = slanted & (abs(line.real) != abs(line.imag))
    return (
        3 * _cross(site, neighbour, starts, ends).sum(axis=(1, 2))
        + 8 * _grazes(site, neighbour, others).sum(axis=(1, 2))
        + 8 * _grazes(starts, ends, sites[:, None]).sum(axis=1)
        + (0.5 * slanted + 0.5 * skew).sum(axis=1)
        + 0.8 * (abs(sites[:, None] - others) == 1).sum(axis=1)
    )


def _cross(start: Complexes, end: Complexes, starts: Complexes, ends: Complexes) -> Bools:
    """Whether each line has the other's ends on opposite sides."""
    return (_side(start, end, starts) * _side(start, end, ends) < -1e-9) & (
        _side(starts, ends, start) * _side(starts, ends, end) < -1e-9
    )


def _side(start: Complexes, end: Complexes, point: Complexes) -> Floats:
    return ((point - start) * np.conj(end - start)).imag


def _grazes(start: Complexes, end: Complexes, point: Complexes) -> Bools:
    """Whether a line passes so near a point that it seems to connect there."""
    length = abs(end - start)
    relative = (point - start) * np.conj(end - start) / length
    return (relative.real > 0.1) & (relative.real < length - 0.1) & (abs(relative.imag) < 0.35)
