"""Graph searches over lists of edges.

scipy has these too, but its set-up for each call costs more than a whole estimate of a small
network.
"""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Ints
from estimation.compiled import kernel

Vertices = NDArray[np.integer]


def components(count: int, first: Vertices, second: Vertices) -> Ints:
    """The connected component of each of `count` vertices, numbered by first appearance.

    Edge i joins `first[i]` and `second[i]`. The method is union-find.
    """
    return _components(int(count), _as_ints(first), _as_ints(second))


def breadth_first(count: int, first: Vertices, second: Vertices, roots: Ints) -> tuple[Ints, Ints]:
    """The vertices in order of distance from `roots`, and each one's parent (a root's is -1)."""
    return _breadth_first(int(count), _as_ints(first), _as_ints(second), _as_ints(roots))


def _as_ints(vertices: Vertices) -> Ints:
    """A fresh array, so that the kernels compile for one type alone."""
    return np.array(vertices, np.int64)


@kernel
def _components(count: int, first: Ints, second: Ints) -> Ints:
    leader = np.arange(count)
    for edge in range(len(first)):
        a, b = first[edge], second[edge]
        while leader[a] != leader[b]:
            if leader[a] < leader[b]:
                a, b = b, a
            above = leader[a]
            leader[a] = leader[b]
            a = above
    # Every vertex now points to a lower one, or to itself if it is its component's lowest.
    found = 0
    for vertex in range(count):
        is_lowest = leader[vertex] == vertex
        leader[vertex] = found if is_lowest else leader[leader[vertex]]
        found += is_lowest
    return leader


@kernel
def _breadth_first(count: int, first: Ints, second: Ints, roots: Ints) -> tuple[Ints, Ints]:
    # Each vertex's neighbours are a linked list through the edges' two ends.
    head, following = np.full(count, -1), np.empty(2 * len(first), np.int64)
    for end in range(len(following)):
        vertex = second[end // 2] if end % 2 else first[end // 2]
        following[end], head[vertex] = head[vertex], end
    order, parent, reached = np.empty(count, np.int64), np.full(count, -2), 0
    for root in roots:
        order[reached], parent[root] = root, -1
        reached += 1
    done = 0
    while done < reached:
        end = head[order[done]]
        while end >= 0:
            other = first[end // 2] if end % 2 else second[end // 2]
            if parent[other] == -2:
                order[reached], parent[other] = other, order[done]
                reached += 1
            end = following[end]
        done += 1
    return order[:reached], parent
