"""Every kind of study, by its public name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from estimation.errors import InputError, Problem
from estimation.studies import compare, diagnose, estimate, observability, power_flow
from estimation.studies.kind import Case, Parts, Progress, StudyKind
from estimation.studies.report import Report

KINDS: dict[str, StudyKind] = {
    kind.name: kind
    for kind in (estimate.KIND, compare.KIND, observability.KIND, diagnose.KIND, power_flow.KIND)
}


def run_study(
    kind: str, case: Case, options: Mapping[str, Any], progress: Progress | None = None
) -> Report:
    """Run a study in this process."""
    progress = progress or (lambda share, activity: None)
    begun = begin_study(kind, case, options, progress)
    if isinstance(begun, Parts):
        results = [
            begun.compute(number, _of_part(progress, number, begun.count))
            for number in range(begun.count)
        ]
        begun = begun.combine(results, lambda share, activity: progress(1.0, activity))
    return with_file_warnings(begun, case)


def begin_study(
    kind: str, case: Case, options: Mapping[str, Any], progress: Progress
) -> Report | Parts:
    """A short study's report, or a long one's parts."""
    if kind not in KINDS:
        raise InputError(Problem("kind", f"{kind!r} is not one of {', '.join(KINDS)}"))
    study = KINDS[kind]
    settings = study.options.parse(options)
    if study.measurements == "required" and case.measurements is None:
        raise InputError(Problem("measurements", f"a study of kind {kind} needs them"))
    if study.check:
        study.check(case, settings)
    return study.run(case, settings, progress)


def with_file_warnings(report: Report, case: Case) -> Report:
    """A report's warnings end with those of the files it used."""
    warnings = [*report.warnings, *case.network.warnings]
    if case.measurements is not None and KINDS[report.kind].measurements != "unused":
        warnings += case.measurements.warnings
    return replace(report, warnings=warnings)


def _of_part(progress: Progress, number: int, count: int) -> Progress:
    return lambda share, activity: progress((number + share) / count, activity)
