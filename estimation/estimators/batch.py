"""Estimates of many snapshots on one prepared layout."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from estimation.arrays import TEXT, Bools, Floats, Ints, Texts
from estimation.compiled import kernel
from estimation.estimators.fit import Fit
from estimation.estimators.result import Estimate, details_of, write_voltages
from estimation.estimators.setup import Setup
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.functions import POLAR
from estimation.solver.simd_batch import BATCH_WIDTH, MAX_STEPS, solve_side_by_side

# The most bus voltages that share a factor, which bounds the memory beside the result.
_BLOCK_VOLTAGES = 500_000


@dataclass(frozen=True)
class Estimates:
    """The result of `Estimator.solve_many`, with a row for each snapshot.

    Attributes:
        vm_pu: The voltage magnitudes, of shape (snapshots, buses). NaN where unknown.
        va_deg: The voltage angles, likewise.
        status: Each snapshot's `Estimate.status`.
        iterations: Each snapshot's number of steps.
        ambiguous: Whether another state fits a snapshot as well, or may fit it better. `solve` on
            that row says where.
    """

    vm_pu: Floats
    va_deg: Floats
    status: Texts
    iterations: Ints
    ambiguous: Bools = field(default_factory=lambda: np.zeros(0, bool))


def solve_batch(setup: Setup, snapshots: Floats, solve: Callable[[Floats], Estimate]) -> Estimates:
    """Where it can, one snapshot's full solve lends its factor to those that follow it."""
    count, buses = len(snapshots), len(setup.model.live)
    shape = (count, buses)
    many = Estimates(
        np.empty(shape),
        np.empty(shape),
        np.empty(count, TEXT),
        np.zeros(count, int),
        np.zeros(count, bool),
    )

    def solve_alone(row: int) -> Fit:
        one = solve(snapshots[row])
        many.vm_pu[row], many.va_deg[row] = one.vm_pu, one.va_deg
        many.status[row], many.iterations[row] = one.status, one.iterations
        fit = details_of(one).fit
        many.ambiguous[row] = fit.solution.is_ambiguous
        return fit

    shares, row = _can_share_a_factor(setup), 0
    while row < count:
        leader, row = solve_alone(row), row + 1
        if (
            shares
            and count - row >= BATCH_WIDTH // 4
            and leader.plausible
            and leader.setup is setup
        ):
            block = snapshots[
                row : row + BATCH_WIDTH * (1 + _BLOCK_VOLTAGES // (BATCH_WIDTH * buses))
            ]
            states, steps = _follow(leader, block)
            rows, row = slice(row, row + len(steps)), row + len(steps)
            nodes, unknown = setup.model.topology.node_of_bus, setup.unknown
            _write_rows(states, nodes, unknown, many.vm_pu[rows], many.va_deg[rows])
            many.status[rows], many.iterations[rows] = leader.status, steps
            for straggler in np.flatnonzero(steps == 0).tolist():
                solve_alone(rows.start + straggler)
    return many


def _can_share_a_factor(setup: Setup) -> bool:
    model, options = setup.model, setup.options
    plain = options.method == "auto" and options.bad_data == "flag"
    added_rows = len(model.measurements) > len(setup.measurements)
    return plain and not (added_rows or model.has_constraints or (model.pairs.kind == POLAR).any())


def _follow(leader: Fit, snapshots: Floats) -> tuple[Floats, Ints]:
    """The states and steps of the first snapshots. One with no steps needs a solve of its own."""
    setup, base = leader.setup, leader.solution.state
    model, gain = setup.model, Gain(setup.model.pattern, setup.model.held)
    if (
        gain.factorize(model.evaluate(base, leader.readings, model.root_weights).jacobian)
        < pivots.FOR_REUSE
    ):
        return np.empty((0, *base.shape)), np.empty(0, np.int64)
    values, source = model.layout.sources(snapshots)
    states, steps = solve_side_by_side(
        model.pairs,
        model.pattern,
        gain.blocks,
        gain.inverses,
        model.root_weights,
        base,
        values,
        source,
        setup.options.tolerance,
        min(setup.options.max_iterations, MAX_STEPS),
    )
    missing = np.isnan(setup.measurements.values)
    same_meters = (np.isfinite(snapshots[: len(steps)]) != missing).all(axis=1)
    assert setup.method
    return states, steps * (same_meters & setup.method.plausibility.are_tidy(states))


@kernel
def _write_rows(
    states: Floats, node_of_bus: Ints, unknown: Floats, vm_pu: Floats, va_deg: Floats
) -> None:
    for row in range(len(states)):
        write_voltages(states[row], node_of_bus, unknown, vm_pu[row], va_deg[row])
