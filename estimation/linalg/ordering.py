"""An elimination order that keeps the factor L of the gain matrix sparse.

Eliminating a node connects all its neighbours, which adds entries to L. Each step therefore takes
the node with the fewest neighbours, by an upper bound on that number. The source is Amestoy, Davis
and Duff, "An Approximate Minimum Degree Ordering Algorithm".

An eliminated node becomes an *element* that stands for the clique of its neighbours, so the graph
never grows. Each remaining node keeps one list: first its elements, and then its remaining
neighbours.
"""

import numpy as np

from estimation.arrays import Ints
from estimation.compiled import inlined, kernel

_NONE = -1


@inlined
def _enqueue(node: int, degree: int, head: Ints, after: Ints, before: Ints) -> None:
    after[node], before[node] = head[degree], _NONE
    if head[degree] != _NONE:
        before[head[degree]] = node
    head[degree] = node


@inlined
def _dequeue(node: int, degree: int, head: Ints, after: Ints, before: Ints) -> None:
    if before[node] == _NONE:
        head[degree] = after[node]
    else:
        after[before[node]] = after[node]
    if after[node] != _NONE:
        before[after[node]] = before[node]


@kernel
def _grown(pool: Ints, used: int, needed: int) -> Ints:
    larger = np.empty(2 * needed, np.int64)
    for index in range(used):
        larger[index] = pool[index]
    return larger


@kernel
def minimum_degree(graph_start: Ints, graph: Ints) -> Ints:
    """The nodes of a symmetric graph, given as adjacency lists without loops, in elimination order.

    Nodes with equal lists are merged, and `weight` counts how many each stands for: it is 0 for
    a node that is merged or eliminated. `size` is the weight of an element, 0 once absorbed.
    """
    count = len(graph_start) - 1
    used = len(graph)
    pool = _grown(graph, used, used + count)
    start, length = np.empty(count, np.int64), np.empty(count, np.int64)
    degree, weight = np.empty(count, np.int64), np.ones(count, np.int64)
    elements, size = np.zeros(count, np.int64), np.zeros(count, np.int64)
    head, after = np.full(count + 1, _NONE), np.full(count, _NONE)
    before, twin, last_twin = np.full(count, _NONE), np.full(count, _NONE), np.arange(count)
    member_of, outside_of = np.full(count, _NONE), np.full(count, _NONE)
    outside, digest = np.zeros(count, np.int64), np.zeros(count, np.int64)
    bucket, bucket_next = np.full(count, _NONE), np.full(count, _NONE)
    seen, visit = np.zeros(count, np.int64), 0
    for node in range(count - 1, -1, -1):
        start[node] = graph_start[node]
        length[node] = degree[node] = graph_start[node + 1] - graph_start[node]
        _enqueue(node, degree[node], head, after, before)

    order, done, lowest = np.empty(count, np.int64), 0, 0
    while done < count:
        while head[lowest] == _NONE:
            lowest += 1
        pivot = head[lowest]
        _dequeue(pivot, lowest, head, after, before)
        node = pivot
        while node != _NONE:
            order[done] = node
            done += 1
            node = twin[node]
        weight[pivot] = 0

        # The new element: the pivot's neighbours and the members of its elements.
        if used + count > len(pool):
            pool = _grown(pool, used, used + count)
        first = used
        for at in range(start[pivot], start[pivot] + length[pivot]):
            begin, end = at, at + 1
            if at < start[pivot] + elements[pivot]:
                element = pool[at]
                begin, end = start[element], start[element] + length[element]
                size[element] = 0
            for index in range(begin, end):
                node = pool[index]
                if weight[node] and member_of[node] != pivot:
                    member_of[node] = pivot
                    pool[used] = node
                    used += 1
                    size[pivot] += weight[node]
                    _dequeue(node, degree[node], head, after, before)
        start[pivot], length[pivot] = first, used - first

        # How much of each older element lies outside the new one.
        for index in range(first, used):
            node = pool[index]
            for at in range(start[node], start[node] + elements[node]):
                element = pool[at]
                if outside_of[element] != pivot:
                    outside_of[element], outside[element] = pivot, size[element]
                outside[element] -= weight[node]

        # Drop from each member's list what the new element now covers.
        for index in range(first, used):
            node = pool[index]
            begin = kept = start[node]
            external = total = 0
            for at in range(begin, begin + elements[node]):
                element = pool[at]
                if outside[element] > 0:
                    pool[kept] = element
                    kept += 1
                    external += outside[element]
                    total += element
            first_neighbour = kept
            for at in range(begin + elements[node], begin + length[node]):
                other = pool[at]
                if weight[other] and member_of[other] != pivot:
                    pool[kept] = other
                    kept += 1
                    external += weight[other]
                    total += other
            pool[kept] = pool[first_neighbour]
            pool[first_neighbour] = pivot
            elements[node], length[node] = first_neighbour - begin + 1, kept - begin + 1
            degree[node] = min(degree[node], external)
            digest[node] = total % count
            bucket_next[node], bucket[digest[node]] = bucket[digest[node]], node

        # Merge members whose lists are equal.
        for index in range(first, used):
            node = bucket[digest[pool[index]]]
            bucket[digest[pool[index]]] = _NONE
            while node != _NONE and bucket_next[node] != _NONE:
                visit += 1
                for at in range(start[node], start[node] + length[node]):
                    seen[pool[at]] = visit
                other = bucket_next[node] if weight[node] else _NONE
                while other != _NONE:
                    same = weight[other] > 0 and length[other] == length[node]
                    at = start[other]
                    while same and at < start[other] + length[other]:
                        same = seen[pool[at]] == visit
                        at += 1
                    if same:
                        weight[node] += weight[other]
                        weight[other] = 0
                        twin[last_twin[node]] = other
                        last_twin[node] = last_twin[other]
                    other = bucket_next[other]
                node = bucket_next[node]

        for index in range(first, used):
            node = pool[index]
            if weight[node]:
                degree[node] = min(degree[node] + size[pivot], count - done) - weight[node]
                _enqueue(node, degree[node], head, after, before)
                lowest = min(lowest, degree[node])
    return order
