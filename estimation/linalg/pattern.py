"""Symbolic factorisation: where the gain matrix J'J and its factor L have entries.

It is done once for many solves. J is held as 2 x 2 blocks. Each *pair* of rows has one block, a
*term*, for each node that it depends on. The nodes of a pair thus form a clique of the gain.

L[i, j] is an entry if j lies on the path of the elimination tree from an entry in row i of the gain
up to i. The source is Liu, "The Role of Elimination Trees in Sparse Factorization".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Ints
from estimation.compiled import kernel
from estimation.linalg.ordering import minimum_degree

# Unsigned, which spares the kernels a test for negative indices.
Indices = NDArray[np.uint32]


class Pattern(NamedTuple):
    """Where each block of the lower triangle lives. Rows and columns are in elimination order."""

    order: Indices  # the nodes in elimination order
    rank: Indices  # of each node in that order
    column_start: Indices  # a column's blocks, the diagonal one first
    block_row: Indices
    row_start: Indices  # a row's blocks left of the diagonal, in the next two arrays
    row_block: Indices
    row_column: Indices
    pair_start: Indices  # a pair's terms
    term_rank: Indices
    sorted_terms: Indices  # each pair's terms by rank
    scatter: Indices  # the block of each two sorted terms a >= b of each pair, b outermost


def analyse(
    node_count: int, pair_start: NDArray[np.integer], nodes: NDArray[np.integer]
) -> Pattern:
    """The pattern for pairs whose terms `pair_start[p]:pair_start[p + 1]` have distinct `nodes`."""
    start, members = pair_start.astype(np.int64), nodes.astype(np.int64)
    graph_start, graph = _gain_graph(node_count, start, members)
    order = minimum_degree(graph_start, graph)
    rank = np.empty_like(order)
    rank[order] = np.arange(node_count)
    row_start, row_column = _factor_rows(graph_start, graph, order, rank)
    column_start, block_row, row_block = _factor_columns(row_start, row_column)
    term_rank = rank[members]
    sorted_terms, scatter = _scatter_positions(start, term_rank, column_start, block_row)
    factor = (order, rank, column_start, block_row, row_start, row_block, row_column)
    pairs = (start, term_rank, sorted_terms, scatter)
    return Pattern(*(array.astype(np.uint32) for array in factor + pairs))


@kernel
def _gain_graph(node_count: int, pair_start: Ints, nodes: Ints) -> tuple[Ints, Ints]:
    """Adjacency lists of the nodes that share a pair."""
    start = np.zeros(node_count + 2, np.int64)
    for pair in range(len(pair_start) - 1):
        for term in range(pair_start[pair], pair_start[pair + 1]):
            start[nodes[term] + 2] += pair_start[pair + 1] - pair_start[pair] - 1
    for node in range(node_count):
        start[node + 2] += start[node + 1]
    graph = np.empty(start[-1], np.int64)
    for pair in range(len(pair_start) - 1):
        for term in range(pair_start[pair], pair_start[pair + 1]):
            for other in range(pair_start[pair], pair_start[pair + 1]):
                if other != term:
                    graph[start[nodes[term] + 1]] = nodes[other]
                    start[nodes[term] + 1] += 1

    seen_by, kept, begin = np.full(node_count, -1), 0, 0
    for node in range(node_count):
        for index in range(begin, start[node + 1]):
            if seen_by[graph[index]] != node:
                seen_by[graph[index]] = node
                graph[kept] = graph[index]
                kept += 1
        begin, start[node + 1] = start[node + 1], kept
    return start[:-1], graph[:kept]


@kernel
def _factor_rows(graph_start: Ints, graph: Ints, order: Ints, rank: Ints) -> tuple[Ints, Ints]:
    """The columns in each row of the factor: the paths from its entries up the elimination tree.

    The first sweep counts them and builds the tree, and the second writes them.
    """
    count = len(order)
    parent, start = np.full(count, -1), np.zeros(count + 1, np.int64)
    columns = np.empty(0, np.int64)
    for writing in (False, True):
        seen_by, found = np.full(count, -1), 0
        for row in range(count):
            for index in range(graph_start[order[row]], graph_start[order[row] + 1]):
                column = rank[graph[index]]
                while column < row and seen_by[column] != row:
                    seen_by[column] = row
                    if writing:
                        columns[found] = column
                    found += 1
                    if parent[column] < 0:
                        parent[column] = row
                    column = parent[column]
            start[row + 1] = found
        if not writing:
            columns = np.empty(found, np.int64)
    return start, columns


@kernel
def _factor_columns(row_start: Ints, row_column: Ints) -> tuple[Ints, Ints, Ints]:
    count = len(row_start) - 1
    start = np.zeros(count + 2, np.int64)
    for column in row_column:
        start[column + 2] += 1
    for column in range(count):
        start[column + 2] += start[column + 1] + 1
    block_row, row_block = np.empty(start[-1], np.int64), np.empty(len(row_column), np.int64)
    for row in range(count):
        block_row[start[row + 1]] = row
        start[row + 1] += 1
        for index in range(row_start[row], row_start[row + 1]):
            block = start[row_column[index] + 1]
            block_row[block], row_block[index] = row, block
            start[row_column[index] + 1] += 1
    return start[:-1], block_row, row_block


@kernel
def _scatter_positions(
    pair_start: Ints, term_rank: Ints, column_start: Ints, block_row: Ints
) -> tuple[Ints, Ints]:
    terms, total = np.empty(len(term_rank), np.int64), 0
    for pair in range(len(pair_start) - 1):
        for term in range(pair_start[pair], pair_start[pair + 1]):
            at = term
            while at > pair_start[pair] and term_rank[terms[at - 1]] > term_rank[term]:
                terms[at] = terms[at - 1]
                at -= 1
            terms[at] = term
            total += term - pair_start[pair] + 1

    scatter, written = np.empty(total, np.int64), 0
    for pair in range(len(pair_start) - 1):
        for b in range(pair_start[pair], pair_start[pair + 1]):
            block = column_start[term_rank[terms[b]]]
            for a in range(b, pair_start[pair + 1]):
                while block_row[block] != term_rank[terms[a]]:
                    block += 1
                scatter[written] = block
                written += 1
    return terms, scatter
