"""A score for every reading, parameter and branch status, and the few that deserve a refit."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints, sum_by
from estimation.diagnostics.hypotheses import Cause, Hypothesis
from estimation.diagnostics.linearisation import Linearisation
from estimation.measurements.functions import PHASOR
from estimation.measurements.layout import NO_SLOT
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.network.parameters import Kind
from estimation.solver.covariance import alarm_threshold

# A cause is refitted if its score is this share of the highest, and the two are this correlated.
_CLOSE, _RELATED = 0.7, 0.4
_MAX_CLOSE, _MAX_LEVEL, _MAX_BRANCHES = 10, 40, 3
# Squared scores that differ by less than this are level.
_LEVEL = 8.0
# So are those of branches within this share, since a large error bends them all.
_LEVEL_SHARE = 0.9


class Scores:
    """In standard deviations; NaN where an error could not show.

    `measurements` are normalised residuals and `parameters` normalised multipliers. `branches`
    say how much a free P and Q through each branch would explain, with any readings that the model
    has switched off there. That points to a wrong status however far it has bent the estimate.
    """

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.linear = linear = Linearisation(hypothesis)
        self._at, self._topology = hypothesis, hypothesis.model.topology
        in_service = self._topology.network.buses.in_service[self._topology.ends.bus].all(axis=0)
        branches = np.flatnonzero(in_service & ~self._topology.links)
        parts = [-hypothesis.evidence.by_reading, linear.parameter_columns(hypothesis.parameters)]
        parts += [linear.transfer_columns(branches, power) for power in (1, 1j)]
        columns = sparse.hstack(parts, format="csc")
        multipliers, deviations = columns.T @ linear.residuals, linear.deviations(columns)
        ends = np.cumsum([part.shape[1] for part in parts])[:-1]
        scores = np.split(abs(multipliers) / deviations, ends)
        self.measurements, self.parameters = scores[:2]
        for cause in hypothesis.free:
            if cause.kind != "shift":
                self._of_kind(cause)[cause.position] = np.nan
        self.branches = np.full(len(self._topology.links), np.nan)
        squares = np.nansum(np.square(scores[2:]), axis=0) + self._switched_off()[branches]
        self.branches[branches] = np.sqrt(squares)

        self._sizes = np.concatenate(scores[:2])
        count = len(self._sizes)
        self._columns, self._deviations = columns[:, :count], deviations[:count]
        self._multipliers = multipliers[:count]
        self.threshold = alarm_threshold(self._sizes)

    def of(self, cause: Cause) -> float:
        """NaN for a shift or a status, which share the score of their branch."""
        scored = cause.kind in ("measurement", "parameter")
        return float(self._of_kind(cause)[cause.position]) if scored else np.nan

    def guess(self, reading: int) -> float:
        """What the other meters make of a reading, to first order."""
        step = self._multipliers[reading] / self._deviations[reading] ** 2
        return float(self._at.values[reading] + np.nan_to_num(step))

    def shortlist(self, threshold: float) -> list[Cause]:
        """The possible causes of the most striking misfit. None if no score is alarming."""
        sizes, branches = np.nan_to_num(self._sizes), np.nan_to_num(self.branches)
        highest, found = sizes.max(), []
        order = np.argsort(-branches, kind="stable")[:_MAX_BRANCHES]
        # With two degrees of freedom, a branch's score runs higher by chance.
        order = order[branches[order] > max(threshold + 0.5, _CLOSE * highest)]
        if highest > threshold:
            found += self._rivals_of(int(sizes.argmax()), sizes)
            found += self._other_halves(found)
            found += [Cause("topology", link) for link in self._links_near(found[0])]
        found += [Cause("topology", branch) for branch in order.tolist()]
        parameters = self._at.parameters
        if len(order) and branches[order[0]] ** 2 > highest**2 + _LEVEL:
            # No single score does that branch justice, as happens when a parameter is far out.
            own = parameters.on_branch & (parameters.element == order[0]) & (self.parameters > 0)
            found += [Cause("parameter", row) for row in np.flatnonzero(own).tolist()]
        if found and found[0].kind == "parameter" and parameters.on_branch[found[0].position]:
            # The state can hide a wrong reactance to first order, and leave r or b to show it.
            own = parameters.element == parameters.element[found[0].position]
            found.append(Cause("parameter", int(np.argmax(own & (parameters.kind == Kind.X)))))
        return [cause for cause in dict.fromkeys(found) if cause not in self._at.causes]

    def leading_lines(self, threshold: float) -> Ints:
        """The closed branches with the highest alarming scores, and those level with them."""
        squares = np.nan_to_num(self.branches) ** 2 * self._topology.lines
        order = np.argsort(-squares, kind="stable")[:_MAX_CLOSE]
        close = squares[order] > max(threshold**2, _CLOSE**2 * squares.max(initial=0))
        level = squares[order] > _LEVEL_SHARE * squares.max(initial=0) - _LEVEL
        return order[close & (level | (np.arange(len(order)) < _MAX_BRANCHES))]

    def _of_kind(self, cause: Cause) -> Floats:
        return self.measurements if cause.kind == "measurement" else self.parameters

    def _cause(self, column: int) -> Cause:
        meters = len(self.measurements)
        return (
            Cause("measurement", column) if column < meters else Cause("parameter", column - meters)
        )

    def _rivals_of(self, leader: int, sizes: Floats) -> list[Cause]:
        effect = self.linear.left_by_all(self.linear.left_by_state([self._cause(leader)]))[:, 0]
        correlation = self._columns.T @ effect / (self._deviations * self._deviations[leader])
        correlation[leader] = 1
        close = np.flatnonzero((sizes > _CLOSE * sizes[leader]) & (abs(correlation) > _RELATED))
        close = close[np.argsort(-sizes[close], kind="stable")]
        level = np.count_nonzero(sizes[close] ** 2 > sizes[leader] ** 2 - _LEVEL)
        count = np.clip(level, _MAX_CLOSE, _MAX_LEVEL)
        return [self._cause(column) for column in close[:count].tolist()]

    def _other_halves(self, causes: list[Cause]) -> Iterator[Cause]:
        """Of current phasors, since one that is turned right round shows in its magnitude."""
        model = self._at.model
        slot = model.layout.slot
        for cause in tuple(causes):
            own = slot[cause.position] if cause.kind == "measurement" else NO_SLOT
            if own != NO_SLOT and model.pairs.kind[own // 2] == PHASOR:
                yield Cause("measurement", int(np.flatnonzero(slot == own ^ 1)[0]))

    def _links_near(self, cause: Cause) -> list[int]:
        """Closed switches have no score, so those near the leading cause are all tried."""
        topology = self._topology
        if not topology.links.any():
            return []
        column = cause.position + len(self.measurements) * (cause.kind == "parameter")
        slots: Ints = self._columns[:, [column]].indices
        read = np.isin(self._at.model.layout.term_pair, slots // 2)
        near = np.isin(topology.end_node, self._at.model.pairs.node[read]).any(axis=0)
        near = np.isin(topology.end_node[0], topology.end_node[:, near])
        return [int(link) for link in np.flatnonzero(topology.links & near)[:_MAX_LEVEL]]

    def _switched_off(self) -> Floats:
        """By branch: the squared readings on it, or in a dead island that it leads to."""
        model, topology, off = self._at.model, self._topology, self._at.evidence.off
        squares = self.linear.residuals[model.used.size :][: len(off)] ** 2
        bus, branch = model.measurements.buses[off], model.measurements.branches[off]
        dead = ~model.live[bus]
        on_branch = ~dead & (branch != NO_BRANCH)
        by_island = sum_by(topology.island_of_bus[bus[dead]], squares[dead], len(model.live))
        feeds = model.live[topology.ends.bus].any(axis=0)
        beyond = by_island[topology.island_of_bus[topology.ends.bus]].sum(axis=0) * feeds
        return sum_by(branch[on_branch], squares[on_branch], len(beyond)) + beyond
