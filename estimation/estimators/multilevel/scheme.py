"""The second stage, the same at every level: a linear fit weighted by the local gain matrices.

After Gómez-Expósito, Abur, de la Villa Jaén and Gómez-Quiles, "A multilevel state estimation
paradigm for smart grids". A member's objective is |r - J d|^2 in the step d of its own variables,
and its gain is G = J'J. The *border* variables also appear in other members. For any step of those
the *interior* ones have a best step of their own, which leaves the Schur complement

    S = G_bb - G_bi inv(G_ii) G_ib

as the weight of the border. It is passed on as triangular rows R with R'R = S, since S itself would
lose to rounding whatever stands beside an equality constraint. A `Group` stacks its members' rows,
and is thereby a member of the level above. A member without phasors is indifferent to a turn of all
its angles, so its own reference is estimated with the rest.

Variables are numbered 2 * node + channel, as in the whole network, and held ones are left out.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import qr
from scipy.sparse.linalg import LinearOperator, cg

from estimation.arrays import Bools, Floats, Ints
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.linalg.indefinite import IndefiniteSystem
from estimation.linalg.pattern import analyse
from estimation.measurements.functions import ANGLE, Pairs, evaluate
from estimation.measurements.model import Model
from estimation.measurements.pair_kinds import reads_phasor

_SWEEP_TOLERANCE, _MAX_SWEEPS = 1e-10, 2000


class Member(ABC):
    """`matrix` is J, with a column for each of `variables`, and `residual` is r.

    `floats` says that no phasor or reference fixes its angles.
    """

    variables: Ints
    floats: bool
    border: Bools
    matrix: sparse.csr_array
    residual: Floats

    @abstractmethod
    def factorize(self) -> None:
        """Prepare for the rows as they are now linearised."""

    @abstractmethod
    def fit(self, residual: Floats) -> Floats:
        """The best step of the interior, with zeros at the border."""

    def turn(self, residual: Floats) -> Floats:
        """`fit`, if the interior could only turn as a whole with its reference."""
        turn = (self.variables % 2 == ANGLE) * ~self.border * float(self.floats)
        change = self.matrix @ turn
        return turn * (change @ residual) / (change @ change) if change.any() else 0 * turn

    def border_rows(self, fit: Callable[[Floats], Floats]) -> Floats:
        """R, from what the interior leaves unexplained of each border variable's column."""
        columns = self.matrix[:, self.border].toarray(order="F")
        for column in columns.T:
            column -= self.matrix @ fit(column)
        self._basis, rows = qr(columns, overwrite_a=True, mode="economic", check_finite=False)
        return rows

    def border_residual(self) -> Floats:
        """The residual that goes with R."""
        return self.residual @ self._basis

    def extend(self, border_step: Floats, residual: Floats | float) -> Floats:
        """The whole step that goes best with that of the border."""
        step = np.zeros(len(self.variables))
        step[self.border] = border_step
        return step + self.fit(residual - self.matrix @ step)

    def spread(self, border_step: Floats, whole_step: Floats) -> Floats:
        """Write the steps of all that lies within it, and return its own."""
        whole_step[self.variables] = step = self.extend(border_step, self.residual)
        return step


class Rows(Member):
    """A subsystem's share of the measurements: `share` of each slot's weight, (pairs, 2).

    An `uncoupled` one ignores G_ib, so its interior stays as it was estimated, but for a turn.
    """

    uncoupled = False

    def __init__(self, model: Model, share: Floats) -> None:
        taken = share.max(axis=1) > 0
        self._chosen = chosen = np.flatnonzero(taken)
        self._root = np.sqrt(share[chosen])
        pairs = model.pairs
        self._terms = np.flatnonzero(taken[model.layout.term_pair])
        self.nodes, node = np.unique(pairs.node[self._terms].astype(np.int64), return_inverse=True)
        counts = np.bincount(model.layout.term_pair)[chosen]
        self._term_root = np.repeat(np.repeat(self._root, 2, axis=1), counts, axis=0)
        self._pairs = Pairs(
            pairs.kind[chosen],
            self.nodes.searchsorted(pairs.own_node[chosen]).astype(np.uint32),
            pairs.magnitude_sigma[chosen],
            np.append(0, np.cumsum(counts)).astype(np.uint32),
            node.astype(np.uint32),
            pairs.admittance[self._terms],
        )
        self._pattern = analyse(len(self.nodes), self._pairs.start, node)
        self._free = ~model.held[self.nodes]
        self.variables = np.arange(model.held.size).reshape(-1, 2)[self.nodes][self._free]
        phasors = reads_phasor(self._pairs.kind, self._root > 0)
        self.floats = bool(self._free[:, ANGLE].all() and not phasors.any())

    def linearise_at(
        self, own: Floats, common: Floats, readings: Floats, root_weights: Floats
    ) -> None:
        """Around its `own` estimate of its nodes, with steps counted from the `common` state."""
        residual, jacobian = np.empty(self._root.shape), np.empty((len(self._terms), 4))
        weights = root_weights[self._chosen] * self._root
        evaluate(self._pairs, own, readings[self._chosen], weights, residual, jacobian)
        self._set_jacobian(jacobian)
        self.residual = residual.ravel() - self.matrix @ (common[self.nodes] - own)[self._free]

    def take_jacobian(self, jacobian: Floats) -> None:
        self._set_jacobian(jacobian[self._terms] * self._term_root)

    def take_residual(self, residual: Floats) -> None:
        self.residual = (residual[self._chosen] * self._root).ravel()

    def _set_jacobian(self, jacobian: Floats) -> None:
        self._jacobian = jacobian
        indices = self._pairs.node.astype(np.int64), self._pairs.start.astype(np.int64)
        shape = self._root.size, self._free.size
        matrix = sparse.bsr_array((jacobian.reshape(-1, 2, 2), *indices), shape).tocsr()
        self.matrix = matrix[:, self._free.ravel()]

    def factorize(self) -> None:
        held = ~self._free
        held[self._free] = self.border
        self._gain = Gain.accurate(self._pattern, held, self._jacobian, pivots.FOR_REUSE)

    def fit(self, residual: Floats) -> Floats:
        if self.uncoupled:
            return self.turn(residual)
        return self._gain.least_squares(self._jacobian, residual.reshape(-1, 2))[0][self._free]


class Group(Member):
    """Coordinates its members by the Schur complement. `exchanged` counts the numbers passed.

    `shared` are the variables that something outside the group has too.
    """

    def __init__(self, members: Sequence[Member], shared: Ints) -> None:
        self.members, self.exchanged = members, 0
        self.variables = np.union1d(
            shared_variables([member.variables for member in members]),
            np.intersect1d(shared, np.concatenate([member.variables for member in members])),
        )
        for member in members:
            member.border = np.isin(member.variables, self.variables)
        self._places = [self.variables.searchsorted(m.variables[m.border]) for m in members]
        self.floats = all(member.floats for member in members)
        self.border = np.isin(self.variables, shared)

    def factorize(self) -> None:
        blocks = []
        for member, at in zip(self.members, self._places, strict=True):
            member.factorize()
            rows = sparse.coo_array(self._rows_of(member))
            shape = rows.shape[0], len(self.variables)
            blocks.append(sparse.csr_array((rows.data, (rows.row, at[rows.col])), shape))
            self.exchanged += rows.nnz
        self.matrix = sparse.vstack(blocks, format="csr")
        if not self.border.all():
            interior = self.matrix[:, ~self.border]
            identity = sparse.eye_array(interior.shape[0])
            augmented = sparse.block_array([[identity, interior], [interior.T, None]], format="csc")
            self._augmented = IndefiniteSystem(augmented)

    def _rows_of(self, member: Member) -> Floats:
        return member.border_rows(member.fit)

    def collect(self) -> None:
        """Take up the members' residuals. Each will get its border's step in return."""
        self.residual = np.concatenate([member.border_residual() for member in self.members])
        self.exchanged += len(self.residual) + sum(map(len, self._places))

    def fit(self, residual: Floats) -> Floats:
        step = np.zeros(len(self.variables))
        if not self.border.all():
            right_side = np.append(residual, step[~self.border])
            step[~self.border] = self._augmented.solve(right_side)[len(residual) :]
        return step

    def spread(self, border_step: Floats, whole_step: Floats) -> Floats:
        step = super().spread(border_step, whole_step)
        for member, at in zip(self.members, self._places, strict=True):
            member.spread(step[at], whole_step)
        return step


class SweepingGroup(Group):
    """The top level by block Gauss-Seidel, in which no member forms its Schur complement.

    A sweep solves for the border and the references with the interiors held, then for each
    interior. Plain sweeps crawl when the two are tightly coupled, so conjugate gradients choose
    the length and the direction of each.
    """

    sweeps = 0

    def _rows_of(self, member: Member) -> Floats:
        return member.border_rows(member.turn)

    def fit(self, residual: Floats) -> Floats:
        """The stacked `residual` knows nothing of the interiors, so this asks the members."""
        still = np.zeros(len(self.variables))
        if not len(still):
            return still
        shape, nothing = (len(still),) * 2, [0.0] * len(self.members)
        step, unsettled = cg(
            LinearOperator(shape, lambda step: -self._pull(step, nothing), dtype=float),
            self._pull(still, [member.residual for member in self.members]),
            rtol=_SWEEP_TOLERANCE,
            maxiter=_MAX_SWEEPS,
            M=LinearOperator(shape, self._border_step, dtype=float),
        )
        return still + np.nan if unsettled else step

    def _border_step(self, pull: Floats) -> Floats:
        rows = self.matrix.shape[0]
        return self._augmented.solve(np.append(np.zeros(rows), -pull))[rows:]

    def _pull(self, step: Floats, residuals: Sequence[Floats | float]) -> Floats:
        """J_b' r, added up over the members once each has fitted its interior to `step`."""
        self.sweeps += 1
        total = np.zeros(len(step))
        for member, at, residual in zip(self.members, self._places, residuals, strict=True):
            left = residual - member.matrix @ member.extend(step[at], residual)
            total[at] += (left @ member.matrix)[member.border]
            self.exchanged += 2 * len(at)
        return total


def shared_variables(sets: Sequence[Ints]) -> Ints:
    variables, counts = np.unique(np.concatenate(sets), return_counts=True)
    return variables[counts > 1]
