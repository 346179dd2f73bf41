"""The `power-flow` study."""

import numpy as np

from estimation.network.model import Network
from estimation.network.power_flow import COLLAPSED, PowerFlow, PowerFlowOptions, power_flow
from estimation.studies.kind import Case, Progress, StudyKind
from estimation.studies.meaning import (
    TableMeaning,
)
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.tables.state import (
    BRANCHES,
    BUSES,
    branch_table,
    bus_table,
    state_summary,
)
from estimation.wording import counted


def run(case: Case, options: PowerFlowOptions, progress: Progress) -> Report:
    network = case.network
    progress(0.1, "Solving the power flow")
    result = power_flow(network, **options.model_dump())
    summary = {
        **_verdict(network, result),
        "iterations": result.iterations,
        "mismatch_pu": result.mismatches[-1],
        **state_summary(result),
    }
    iterations = [
        Column("iteration", "Iteration", np.arange(len(result.mismatches))),
        Column("mismatch_pu", "Largest mismatch", np.array(result.mismatches), "pu", ".2e"),
    ]
    tables = {
        "buses": bus_table(network, result),
        "branches": branch_table(network, result),
        "iterations": Table("Iterations", iterations),
    }
    return Report("power-flow", summary, tables, result.warnings)


def _verdict(network: Network, result: PowerFlow) -> dict[str, Scalar]:
    if not result.converged:
        return {
            "status": "diverged",
            "outcome": "none",
            "verdict": "The power flow found no solution.",
            "next_step": (
                "Check that the network has a source, that it can carry its load, and that its "
                "impedances are in per unit."
            ),
        }
    unsolved = int(np.isnan(result.vm_pu).sum())
    lowest = np.nanargmin(result.vm_pu)
    return {
        "status": "partial" if unsolved else "converged",
        "outcome": "doubtful" if unsolved or result.vm_pu[lowest] < COLLAPSED else "good",
        "verdict": (
            f"The power flow converged in {counted(result.iterations, 'iteration')}"
            + (f", leaving {counted(unsolved, 'bus')} without supply" if unsolved else "")
            + f"; the lowest voltage is {result.vm_pu[lowest]:.3f} pu, at bus "
            f"{network.buses.id[lowest]}."
        ),
    }


_TABLES = {"buses": BUSES, "branches": BRANCHES, "iterations": TableMeaning(keys=("iteration",))}

KIND = StudyKind(
    name="power-flow",
    title="Power flow",
    description="The voltages and flows that follow from the network's own loads and generation.",
    options=PowerFlowOptions,
    measurements="unused",
    run=run,
    tables=_TABLES,
)
