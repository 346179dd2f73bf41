"""The expected error of an estimate, and how much one more PMU would lower it.

With the covariance P = inv(G) and weights W, the mean square error is trace(W P). A PMU with
weighted rows H is an update of low rank, which by Woodbury's identity (see Hager, "Updating the
Inverse of a Matrix") lowers that by

    trace(inv(S) M),  where S = I + H P H' and M = H Q H' for Q = P W P.

H touches only a bus and its neighbours, so a selected inverse holds all that is needed of P. The
same goes for Q, the derivative of -inv(G + e W) by e. Every bus is thus tried at the cost of
two factorisations.

An island's first angle also frees its reference. With t the rotation of the whole island and
a = inv(S) H t, that adds (t'W t - 2 a'H P W t + a'M a) / (a'H t).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from estimation.arrays import Bools, Floats, Ints, sum_by
from estimation.linalg.arithmetic import EXTENDED
from estimation.linalg.gain import Gain
from estimation.linalg.ldl import Numbers
from estimation.linalg.pattern import analyse
from estimation.linalg.selected_inverse import invert
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.placement.linearised import EXISTING, Linearised

# The step in e, relative to 1 / trace(W P). The derivative has about this relative error.
_STEP = 1e-8


class _Stack(NamedTuple):
    """Buses whose H have the same shape, stacked. `entries` index the flattened inverse."""

    buses: Ints
    rows: Floats
    variables: Ints
    entries: Ints

    def only(self, kept: Bools) -> "_Stack":
        return _Stack(self.buses[kept], self.rows[kept], self.variables[kept], self.entries[kept])


class ExpectedError:
    """The root mean square, over the buses, of the error in the voltage phasor, in % of 1 pu."""

    def __init__(self, linear: Linearised) -> None:
        self._linear, sites, pairs = linear, linear.sites, linear.model.pairs
        nodes = sites.topology.node_count
        share = np.bincount(sites.topology.node_of_bus[sites.live], minlength=nodes)
        self._weights = np.outer(share / share.sum(), [1.0, 1.0])
        self._weights[:, ANGLE] *= linear.state[:, MAGNITUDE] ** 2

        # A row without weight for each PMU puts every two of its nodes on the factor's pattern.
        ends = sites.meters.buses[sites.new], sites.observed_node[sites.new]
        self._near = near = sparse.csr_array(
            (np.ones(len(ends[0])), ends), (len(sites.live), nodes)
        )
        start = np.append(pairs.start, pairs.start[-1] + np.unique(near.indptr)[1:])
        self._pattern = analyse(nodes, start, np.append(pairs.node, near.indices))
        self._bus_stacks = list(self._stacks())

    def of(self, chosen: Bools) -> float:
        return float(_percent(self._trace(self._factorised(chosen)[1])))

    def with_each(self, chosen: Bools, candidates: Bools) -> Floats:
        """By bus, the error with a further PMU there; infinite unless it is a candidate."""
        gain, covariance = self._factorised(chosen)
        trace = self._trace(covariance)
        change = covariance - self._factorised(chosen, _STEP / trace)[1]
        # An extended number is the sum of its two parts.
        p, q = covariance.real.ravel(), (change.real + change.imag).ravel() * trace / _STEP

        topology = self._linear.sites.topology
        island, turn = topology.island_of_node, np.zeros(self._weights.shape)
        floating = np.isin(island, island[gain.held[:, ANGLE]]) & self._linear.reads_angles
        turn[floating, ANGLE] = 1
        pull = gain.solve(turn * self._weights).ravel()
        spread = sum_by(island, self._weights[:, ANGLE], len(island))[topology.island_of_bus]

        traces = np.full(len(chosen), np.inf)
        for stack in self._bus_stacks:
            buses, h, variables, entries = stack.only(candidates[stack.buses])
            s = np.eye(h.shape[1]) + h @ p[entries] @ h.mT
            m, turned = h @ q[entries] @ h.mT, h @ turn.ravel()[variables, None]
            solved = np.linalg.solve(s, np.concatenate([m, turned], axis=2))
            traces[buses] = trace - np.trace(solved[..., :-1], axis1=1, axis2=2)
            a, first = solved[..., -1:], floating[topology.node_of_bus[buses]]
            added = spread[buses] + (a.mT @ (m @ a - 2 * h @ pull[variables, None])).ravel()
            traces[buses[first]] += added[first] / (a.mT @ turned).ravel()[first]
        return _percent(traces)

    def _factorised(self, chosen: Bools, step: float = 0.0) -> tuple[Gain, Numbers]:
        """G + step W, and its selected inverse."""
        linear = self._linear
        jacobian = linear.masked(linear.jacobian, linear.slots(chosen))
        gain = Gain(self._pattern, linear.held(chosen), EXTENDED)
        gain.assemble(np.concatenate([jacobian, np.zeros((self._near.nnz, 4))]))
        diagonal = np.zeros((len(self._weights), 4))
        diagonal[:, ::3] = step * self._weights
        gain.add_diagonal(diagonal)
        gain.factorize_assembled()
        return gain, invert(self._pattern, gain.blocks, gain.inverses)

    def _trace(self, covariance: Numbers) -> float:
        variances = covariance[self._pattern.column_start[self._pattern.rank], ::3].real
        return float(np.sum(variances * self._weights))

    def _stacks(self) -> Iterator[_Stack]:
        linear, near = self._linear, self._near
        pairs, owner = linear.model.pairs, linear.owner.ravel()
        indices = pairs.node.astype(np.int64), pairs.start.astype(np.int64)
        shape = (len(owner), self._weights.size)
        matrix = sparse.bsr_array((linear.jacobian.reshape(-1, 2, 2), *indices), shape).tocsr()
        slots = np.argsort(owner, kind="stable")[np.count_nonzero(owner == EXISTING) :]
        row_counts = np.bincount(owner[slots], minlength=near.shape[0])
        shapes = np.column_stack([row_counts, np.diff(near.indptr)])
        for rows, width in np.unique(shapes[row_counts > 0], axis=0):
            buses = np.flatnonzero((shapes == (rows, width)).all(axis=1))
            own = slots[(np.cumsum(row_counts) - row_counts)[buses, None] + np.arange(rows)]
            nodes = near.indices[near.indptr[buses, None] + np.arange(width)].astype(np.int64)
            variables = (2 * nodes[..., None] + np.arange(2)).reshape(len(buses), -1)
            at = np.broadcast_arrays(own[:, :, None], variables[:, None])
            values = matrix[at[0].ravel(), at[1].ravel()].reshape(at[0].shape)
            yield _Stack(buses, values, variables, self._entries(variables))

    def _entries(self, variables: Ints) -> Ints:
        """Where the inverse keeps each two of these variables: in its lower triangle."""
        pattern, count = self._pattern, len(self._weights)
        column = np.repeat(np.arange(count), np.diff(pattern.column_start))
        ranked = 2 * pattern.rank[variables // 2].astype(np.int64) + variables % 2
        both = ranked[:, :, None], ranked[:, None]
        low, high = np.minimum(*both), np.maximum(*both)
        block = np.searchsorted(column * count + pattern.block_row, low // 2 * count + high // 2)
        return 4 * block + 2 * (high % 2) + low % 2


def _percent(mean_square: Floats | float) -> Floats:
    return 100 * np.sqrt(np.maximum(mean_square, 0))
