"""The `diagnose` study."""

from typing import Any, Literal

import numpy as np

from estimation.diagnostics.diagnosis import Diagnosis
from estimation.diagnostics.sign_and_unit_errors import find_sign_and_unit_errors
from estimation.estimators.details import estimate_in_detail
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.result import Estimate, fit_of
from estimation.estimators.setup import set_up, with_added_rows
from estimation.estimators.warnings import METER_THE_DIRECTION, direction_doubt
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.pseudo import Extent
from estimation.options import Options, option
from estimation.studies.diagnose.suspects import SuspectList
from estimation.studies.diagnose.tables import correlation_table, score_tables
from estimation.studies.diagnose.verdict import diagnosis_summary
from estimation.studies.kind import Case, Progress, StudyKind, open_ended
from estimation.studies.meaning import (
    TableMeaning,
    largest_first,
    status_mark,
)
from estimation.studies.report import Report, Scalar
from estimation.studies.tables.measurements import LARGEST_RESIDUALS
from estimation.wording import counted

_OF_AN_ESTIMATE: dict[str, Any] = EstimatorOptions.model_fields


class DiagnoseOptions(Options):
    zero_injection: Literal["declared", "auto"] = _OF_AN_ESTIMATE["zero_injection"]
    pseudo_measurements: Extent = _OF_AN_ESTIMATE["pseudo_measurements"]
    pseudo_sigma: float = _OF_AN_ESTIMATE["pseudo_sigma"]
    max_errors: int = option(
        20,
        "Error limit",
        "The search stops when it has found this many errors.",
        advanced=True,
        ge=1,
        le=100,
    )
    snapshot: int | None = _OF_AN_ESTIMATE["snapshot"]


def run(case: Case, options: DiagnoseOptions, progress: Progress) -> Report:
    network, settings = case.network, options.model_dump(exclude={"max_errors"})
    assert case.measurements is not None
    progress(0.02, "Estimating the state")
    setup = set_up(network, case.measurements, EstimatorOptions.parse(settings))
    looking = open_ended(progress, 0.02, 0.1, "Looking for sign and unit errors")
    result = Estimate(estimate_in_detail(setup, setup.model.measurements.values, looking))
    if result.status == "unobservable":
        summary: dict[str, Scalar] = {
            "outcome": "none",
            "verdict": f"The network is unobservable. {result.explanation}",
            "next_step": "The observability study lists the meters to add.",
        }
        return Report("diagnose", summary, warnings=result.warnings)

    mistakes = find_sign_and_unit_errors(result, looking)
    shared = next((mistake for mistake in mistakes if mistake.is_shared), None)

    def searching(found: int) -> None:
        progress(1 - 0.9 * 0.8**found, f"Refitting suspects: {counted(found, 'error')} found")

    def diagnose(readings: MeasurementSet, most_errors: int) -> Diagnosis:
        meters = with_added_rows(network, readings, EstimatorOptions.parse(settings))
        return Diagnosis(network, meters, most_errors, searching)

    # A mistake in a whole column would come out as an error in each of its readings, so it is
    # undone first. But larger sigmas can also hide an ordinary error, which is the likelier story.
    diagnosis = diagnose(result.measurements, 1 if shared else options.max_errors)
    if shared and diagnosis.findings and diagnosis.data_fit:
        shared = None
    elif shared:
        diagnosis = diagnose(shared.corrected, options.max_errors)
    file_rows = np.flatnonzero(case.measurements.snapshots == (options.snapshot or 1) - 1)
    suspects = SuspectList(diagnosis, mistakes, shared, file_rows)
    tables = {"suspects": suspects.table(), "corrections": suspects.corrections()}
    tables["correlations"] = correlation_table(diagnosis, suspects)
    tables = {name: table for name, table in tables.items() if len(table) or name == "suspects"}
    tables |= score_tables(diagnosis)
    summary, fit = diagnosis_summary(diagnosis, suspects), fit_of(result)
    if summary["outcome"] == "good" and (doubt := direction_doubt(fit.model, fit.solution)):
        verdict = f"No error stands out, but {doubt}."
        summary |= {"outcome": "doubtful", "verdict": verdict, "next_step": METER_THE_DIRECTION}
    return Report("diagnose", summary, tables, result.warnings)


_TABLES = {
    "suspects": TableMeaning(
        marks=(status_mark("suspect", "named", "tied"),),
        not_subtracted=("error",),
        at_bus=("id", "status", "score", "value", "estimate", "unit"),
    ),
    "corrections": TableMeaning(not_subtracted=("suspect", "row")),
    "correlations": TableMeaning(keys=("first_id", "second_id")),
    "measurements": TableMeaning(
        rankings=(LARGEST_RESIDUALS,), at_bus=("id", "normalized_residual")
    ),
    "parameters": TableMeaning(
        rankings=(largest_first("normalized_multiplier", "the largest normalised multipliers"),),
        at_bus=("id", "value", "normalized_multiplier"),
    ),
}

KIND = StudyKind(
    name="diagnose",
    title="Diagnosis",
    description=(
        "Which readings, parameters and branch statuses are wrong, and what they should be."
    ),
    options=DiagnoseOptions,
    measurements="required",
    run=run,
    tables=_TABLES,
)
