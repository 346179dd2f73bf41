"""A radial feeder as its one-line diagram: the trunk runs straight, with laterals to each side."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from estimation.arrays import Floats


def tree_layout(tree: sparse.csr_array, root: int) -> Floats:
    """Each bus stands one step to the right of the bus that feeds it, and no lines cross."""
    order, parent = breadth_first_order(tree, root, directed=False)
    size = len(order)
    depth, reach = np.zeros(size, int), np.zeros(size, int)
    for bus in order[1:]:
        depth[bus] = depth[parent[bus]] + 1
    children: list[list[int]] = [[] for _ in range(size)]
    for bus in order[:0:-1]:
        reach[parent[bus]] = max(reach[parent[bus]], reach[bus] + 1)
        children[parent[bus]].append(bus)
    for fed in children:
        fed.sort(key=lambda bus: (-reach[bus], bus))

    row = np.zeros(size)
    # For each side of the trunk, the outermost row in use at each depth.
    used = {side: np.zeros(depth.max() + 2) for side in (1, -1)}
    pending = [(root, 0)]
    while pending:
        bus, side = pending.pop()
        level = 0.0
        if bus != root:
            span = slice(depth[bus], depth[bus] + reach[bus] + 2)
            side = side or min(used, key=lambda side: used[side][span].max())
            level = used[side][span].max() + 1
            used[side][span] = level
        # The laterals farthest out are placed first, so that nearer ones pass around them.
        while True:
            row[bus] = side * level
            if not children[bus]:
                break
            bus, *laterals = children[bus]
            pending += [(lateral, side) for lateral in laterals]
    return np.column_stack([depth, row])
