"""Where each bus goes in a diagram. The same network always gets the same picture."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from estimation import Network
from estimation.arrays import Bools, Floats
from estimation.network.model import BusKind
from sestudio.reports.layout.coordinates import from_coordinates
from sestudio.reports.layout.stress import stress_layout
from sestudio.reports.layout.tree import tree_layout

# Up to this many buses, a diagram is set on a lattice and labelled.
SMALL = 150

_GAP = 2.0


@dataclass(frozen=True, eq=False)
class Layout:
    """`points` is (buses, 2). The branches of a `radial` layout are drawn with right angles.

    `note` says what became of the file's coordinates, if they could not be used as they are.
    """

    points: Floats
    radial: bool = False
    note: str = ""


def lay_out(network: Network) -> Layout:
    given = np.column_stack([network.buses.x, network.buses.y])
    known = np.isfinite(given[:, 0] + given[:, 1])
    if not known.any() or not np.ptp(given[known], axis=0).any():
        return _automatic(network)
    share = f"The file places {known.sum():,} of the {len(known):,} buses"
    if known.mean() < 0.5:
        return replace(_automatic(network), note=f"{share}, too few to draw by.")
    points = from_coordinates(given, _graph(network, np.ones(len(network.branches), bool)))
    return Layout(points, note="" if known.all() else f"{share}; the rest follow their neighbours.")


def _automatic(network: Network) -> Layout:
    buses, branches = network.buses, network.branches
    # A feeder's open ties would pull it out of the shape in which it is operated.
    graph = _graph(network, branches.from_closed & branches.to_closed)
    count, island = connected_components(graph, directed=False)
    radial = graph.nnz // 2 == len(buses) - count
    if not radial:
        graph = _graph(network, np.ones(len(branches), bool))
        count, island = connected_components(graph, directed=False)
    members = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
    members.sort(key=len, reverse=True)
    parts = []
    for part in members:
        if len(part) == 1:
            parts.append(np.zeros((1, 2)))
        elif radial:
            root = int(np.argmax(buses.kind[part] == BusKind.REFERENCE))
            parts.append(tree_layout(graph[part][:, part], root))
        else:
            parts.append(stress_layout(graph[part][:, part], small=len(buses) <= SMALL))
    points = np.empty((len(buses), 2))
    points[np.concatenate(members)] = np.concatenate(_shelve(parts))
    return Layout(points, radial)


def _graph(network: Network, used: Bools) -> sparse.csr_array:
    ends = network.branches.from_bus[used], network.branches.to_bus[used]
    graph = sparse.csr_array((np.ones(used.sum()), ends), shape=(len(network.buses),) * 2)
    return ((graph + graph.T) > 0).astype(float)


def _shelve(parts: list[Floats]) -> list[Floats]:
    """Set the islands side by side, in rows."""
    sizes = np.array([np.ptp(part, axis=0) + _GAP for part in parts])
    width = max(sizes[:, 0].max(), np.sqrt(3 * sizes.prod(axis=1).sum()))
    placed = []
    left = top = tallest = 0.0
    for part, (part_width, part_height) in zip(parts, sizes, strict=True):
        if left + part_width > width:
            left, top, tallest = 0.0, top - tallest, 0.0
        placed.append(part + np.array([left - part[:, 0].min(), top - part[:, 1].max()]))
        left, tallest = left + part_width, max(tallest, part_height)
    return placed
