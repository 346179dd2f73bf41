"""The `multi-area` method: local estimates, then their coordination.

Each area minimises its own part of the objective. The coordination then fits the whole state to the
local estimates, weighted by their gain matrices: `scheme` has the equations and the source.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from time import perf_counter
from typing import Self

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.bad_data.suspects import Suspect
from estimation.errors import FailureReason
from estimation.estimators.method import Method
from estimation.estimators.multilevel.coordinator import Hierarchy, Rounds
from estimation.estimators.multilevel.division import Division
from estimation.estimators.multilevel.frames import Alignment
from estimation.estimators.multilevel.local import LocalEstimator, Outcome
from estimation.estimators.multilevel.scheme import Rows, SweepingGroup
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.breakers import BreakerModel
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import Ignored
from estimation.network.model import Network
from estimation.solver.covariance import Statistics, statistics_near_optimum
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Failure, Iterate, Solution
from estimation.wording import listed


@dataclass(kw_only=True)
class Coordinated(Solution):
    """`outcomes` and `copies` are by subsystem: its estimate, and that turned to the reference.

    `exchanged` counts the numbers that crossed a border, and `seconds` is the second stage's time.
    """

    outcomes: Sequence[Outcome]
    copies: Sequence[Floats] = ()
    exchanged: int = 0
    sweeps: int = 0
    seconds: float = 0.0


class MultiArea(Method):
    summary = "area by area"
    model: BreakerModel

    def __init__(self, model: BreakerModel, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        merged = model.topology.merged
        self.division = division = Division(merged, model.measurements, options)
        self._rounds = 1 if options.coordination == "uncoupled" else options.rounds
        self.minimises_squares = self.seeks_least_minimum = self._rounds is None
        self.locals = [
            LocalEstimator(model, subsystem, division.owner == number, options)
            for number, subsystem in enumerate(division.subsystems)
        ]
        self._owner = division.owner[merged.node_of_bus[model.measurements.buses]]
        usable = [local.usable_rows() for local in self.locals]
        users = np.bincount(np.concatenate(usable), minlength=len(self._owner))
        for local in self.locals:
            local.share(users)
        # What no subsystem can use alone, such as a busbar's injection, enters with its owner's.
        left = (users == 0) & (model.ignored == Ignored.NO)
        self.rows: list[Ints] = [
            np.append(rows, np.flatnonzero(left & (self._owner == number)))
            for number, rows in enumerate(usable)
        ]
        self._users = np.maximum(users, 1)
        self.given_outcomes: Sequence[Outcome] = ()

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> BreakerModel:
        return BreakerModel(network, measurements)

    def given(self, outcomes: Sequence[Outcome]) -> Self:
        """The method, with the first stage of its next solve done elsewhere."""
        method = copy(self)
        method.given_outcomes = outcomes
        return method

    def solve(self, readings: Floats) -> Coordinated:
        model = self.model
        values = np.append(readings, np.nan)[model.layout.slot]
        outcomes = self.given_outcomes or [local.solve(values) for local in self.locals]
        solution = Coordinated(model.flat_state(), outcomes=outcomes)
        solution.warnings += self.division.warnings
        if any(outcome.failure for outcome in outcomes):
            solution.failure = self._local_failure(outcomes)
        else:
            began = perf_counter()
            self._coordinate(solution, readings)
            solution.seconds = perf_counter() - began
        return solution

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        if self.minimises_squares:
            return super().statistics(solution, readings)
        return statistics_near_optimum(
            self.model, solution.state, readings, self.model.root_weights
        )

    def first_stage_suspects(self, solution: Solution) -> list[Suspect]:
        assert isinstance(solution, Coordinated)
        found = {
            row: Suspect(row, np.array([row]), size, True)
            for outcome in solution.outcomes
            for row, size in zip(outcome.suspects.tolist(), outcome.sizes.tolist(), strict=True)
        }
        return list(found.values())

    def abandoned(self, solution: Solution) -> Bools | None:
        """The rows of the subsystems that failed, if any other has an estimate."""
        assert isinstance(solution, Coordinated)
        failed = [number for number, one in enumerate(solution.outcomes) if one.failure]
        if not (failed and any(len(outcome.nodes) for outcome in solution.outcomes)):
            return None
        rows = np.isin(self._owner, failed)
        for number in failed:
            rows[solution.outcomes[number].suspects] = True
        return rows

    def _local_failure(self, outcomes: Sequence[Outcome]) -> Failure:
        sentences = (
            f"The estimate of {local.subsystem.name} failed. {outcome.failure}"
            for local, outcome in zip(self.locals, outcomes, strict=True)
            if outcome.failure
        )
        return Failure(FailureReason.AREA_FAILED, " ".join(sentences))

    def _coordinate(self, solution: Coordinated, readings: Floats) -> None:
        model, rounds = self.model, self._rounds
        aligned = Alignment(model, solution.outcomes, lambda: self.initial_state(readings))
        solution.copies = aligned.copies
        self._name_unobservable(solution)
        areas, covered = self._linearised(solution.outcomes, aligned, readings)
        if rounds and not covered:
            rounds = None
            solution.warnings.append(
                "Some measurements reach beyond what their own area could estimate, so the two "
                "stages were repeated to convergence, with full coupling."
            )
        uncoupled = self.options.coordination == "uncoupled" and covered
        hierarchy = Hierarchy(model, areas, self.options.coordination == "gauss-seidel")
        for rows in hierarchy.subsystems:
            rows.uncoupled = uncoupled
        hierarchy.region.factorize()
        self._first_round(solution, aligned.state, hierarchy.step(), readings, rounds == 1)
        if rounds != 1:
            self._repeat(solution, readings, hierarchy, rounds)
        solution.exchanged = sum(group.exchanged for group in hierarchy.groups)
        if isinstance(hierarchy.region, SweepingGroup):
            solution.sweeps = hierarchy.region.sweeps
            if solution.failure:
                reason, sentence = solution.failure
                hint = "The coordination schur copes better with stiff borders."
                solution.failure = Failure(reason, f"{sentence} {hint}")
        if uncoupled:
            solution.warnings.append(
                "The coordination uncoupled leaves the areas' interiors as they were, so the "
                "flows next to a border can be far off."
            )

    def _name_unobservable(self, solution: Coordinated) -> None:
        failed = self._owner[self.model.ignored == Ignored.FAILED_AREA]
        names = [
            self.locals[number].subsystem.name
            for number, outcome in enumerate(solution.outcomes)
            if outcome.status == "unobservable" and number not in failed
        ]
        if names:
            solution.warnings.append(
                f"Unobservable on its own: {listed(names)}. Any meters there entered only in the "
                "coordination."
            )

    def _linearised(
        self, outcomes: Sequence[Outcome], aligned: Alignment, readings: Floats
    ) -> tuple[list[list[Rows]], bool]:
        """By area, each subsystem's rows around its own estimate, and whether that covers them."""
        model, covered = self.model, aligned.is_complete
        areas: dict[int, list[Rows]] = {}
        for local, meters, outcome, own in zip(
            self.locals, self.rows, outcomes, aligned.copies, strict=True
        ):
            if len(meters):
                share = np.zeros(model.used.size)
                share[model.layout.slot[meters]] = 1 / self._users[meters]
                rows = Rows(model, share.reshape(-1, 2))
                covered &= bool(np.isin(rows.nodes, outcome.nodes).all())
                state = aligned.state.copy()
                state[outcome.nodes] = own
                rows.linearise_at(state[rows.nodes], aligned.state, readings, model.root_weights)
                areas.setdefault(local.subsystem.area, []).append(rows)
        return list(areas.values()), covered

    def _first_round(
        self, solution: Solution, start: Floats, step: Floats, readings: Floats, last: bool
    ) -> None:
        before, after = (
            self.model.evaluate(state, readings, self.model.root_weights)
            for state in (start, start + step)
        )
        if last and not np.isfinite(after.objective):
            sentence = "The coordination's equations are too ill-conditioned to solve."
            solution.failure = Failure(FailureReason.ILL_CONDITIONED, sentence)
        taken = last or after.objective <= before.objective
        end = after if taken else before
        solution.state = end.state
        solution.trace += [
            Iterate(start, before.objective, "local estimates"),
            Iterate(end.state, end.objective, "coordination", abs(step).max(), float(taken)),
        ]

    def _repeat(
        self, solution: Solution, readings: Floats, hierarchy: Hierarchy, rounds: int | None
    ) -> None:
        limits = self.limits._replace(max_iterations=rounds or self.limits.max_iterations)
        solver = Rounds(WlsProblem(self.model, readings), solution, limits, hierarchy)
        if rounds:
            solver.negligible_step = 0.0
        solver.run()
        if solution.iterations == rounds:
            solution.failure = None
