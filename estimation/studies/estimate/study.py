"""The `estimate` study."""

import numpy as np

from estimation.arrays import TEXT, largest
from estimation.diagnostics.observability import ObservabilityAnalysis
from estimation.diagnostics.sign_and_unit_errors import find_sign_and_unit_errors
from estimation.estimators.details import estimate_in_detail
from estimation.estimators.multilevel.division import Division
from estimation.estimators.multilevel.multi_area import MultiArea
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.result import Estimate, fit_of
from estimation.network.topology import Topology, wrapped
from estimation.studies.estimate.areas import AreaParts
from estimation.studies.estimate.meanings import TABLES
from estimation.studies.estimate.measurements import measurement_tables
from estimation.studies.estimate.parameters import parameter_error_table, variance_columns
from estimation.studies.estimate.verdict import Verdict
from estimation.studies.kind import Case, Parts, Progress, StudyKind, open_ended
from estimation.studies.observability.report import (
    additions_table,
    island_column,
    observability_summary,
)
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.tables.state import branch_table, bus_table, state_summary


def run(case: Case, options: EstimatorOptions, progress: Progress) -> Report | Parts:
    assert case.measurements is not None
    progress(0.0, "Preparing the network and its meters")
    setup = case.setup(options)
    if isinstance(setup.method, MultiArea):
        return AreaParts(setup, setup.method, _report)
    progress(0.2, "Estimating the state")
    searching = open_ended(progress, 0.3, 0.6, "Looking for bad data")
    return _report(
        Estimate(estimate_in_detail(setup, setup.model.measurements.values, searching)), progress
    )


def check(case: Case, options: EstimatorOptions) -> None:
    """Refuse areas that do not fit the network while the user still has the form."""
    if case.measurements is not None:
        Division(Topology(case.network), case.measurements, options)


def _report(result: Estimate, progress: Progress) -> Report:
    network = fit_of(result).model.network
    progress(0.6, "Checking the fit")
    seen = ObservabilityAnalysis(fit_of(result).model, fit_of(result).setup.prepare)
    mistakes = find_sign_and_unit_errors(
        result, open_ended(progress, 0.6, 0.7, "Looking for sign and unit errors")
    )
    by_measurement = measurement_tables(result, seen, mistakes)
    status, verdict = by_measurement["measurements"]["status"], Verdict(result, seen, mistakes)
    summary: dict[str, Scalar] = {
        **verdict.summary(),
        "status": result.status,
        **({"failure_reason": reason.value} if (reason := result.failure_reason) else {}),
        "method": result.method,
        "iterations": result.iterations,
        "objective": result.objective,
        "degrees_of_freedom": result.degrees_of_freedom,
        "chi_square_limit": result.chi_square_limit,
        "chi_square_passed": result.chi_square_passed,
        "largest_normalized_residual": largest(result.normalized_residuals[status != "removed"]),
        "residual_threshold": result.residual_threshold,
        "suspect_measurements": int(np.sum(status == "suspect")),
        "removed_measurements": int(np.sum(status == "removed")),
        **observability_summary(seen),
        "condition_number": result.condition_number,
        "safeguards": ", ".join(result.safeguards) or "none",
        **state_summary(result),
    }
    bus_columns = [
        Column("vm_std_pu", "Voltage std", result.vm_std_pu, "pu", ".2e"),
        Column("va_std_deg", "Angle std", result.va_std_deg, "deg", ".2e"),
        *variance_columns(result),
    ]
    if (truth := result.measurements.true_voltage) is not None:
        angle_error = np.degrees(wrapped(np.radians(result.va_deg) - np.angle(truth)))
        true_angle = np.where(
            np.isnan(angle_error), np.degrees(np.angle(truth)), result.va_deg - angle_error
        )
        summary["max_vm_error_pu"] = largest(result.vm_pu - abs(truth))
        summary["max_va_error_deg"] = largest(angle_error)
        bus_columns += [
            Column("true_vm_pu", "True voltage", abs(truth), "pu", ".4f"),
            Column("true_va_deg", "True angle", true_angle, "deg", ".3f"),
        ]
    tables = {
        "buses": bus_table(network, result, [*bus_columns, island_column(seen)]),
        "branches": branch_table(network, result),
        **by_measurement,
    }
    if len(seen.additions):
        tables["additions"] = additions_table(seen)
    if parameters := fit_of(result).parameter_fit:
        tables["parameters"] = parameter_error_table(parameters)
    if result.trace:
        tables["iterations"] = _iteration_table(result, progress)
    return Report("estimate", summary, tables, [*verdict.warnings(), *result.warnings])


def _iteration_table(result: Estimate, progress: Progress) -> Table:
    trace, conditions = result.trace, []
    for done, line in enumerate(trace):
        progress(0.7 + 0.3 * done / len(trace), "Finding each iteration's condition number")
        conditions.append(line.condition_number)
    return Table(
        "Iterations",
        [
            Column("iteration", "Iteration", np.array([line.number for line in trace])),
            Column("kind", "Kind", np.array([line.kind for line in trace], TEXT)),
            Column(
                "objective", "Objective", np.array([line.objective for line in trace]), style=",.8g"
            ),
            Column(
                "step",
                "Largest change",
                np.array([line.step for line in trace]),
                "pu or rad",
                ".2e",
            ),
            Column(
                "step_length",
                "Share taken",
                np.array([line.step_length for line in trace]),
                style=".3g",
            ),
            Column("condition_number", "Condition number", np.array(conditions), style=".2e"),
        ],
    )


KIND = StudyKind(
    name="estimate",
    title="State estimate",
    description="The voltages that best explain the measurements, and how far to trust them.",
    options=EstimatorOptions,
    measurements="required",
    run=run,
    check=check,
    needs_check=lambda options: options.method == "multi-area",
    tables=TABLES,
)
