"""Every kind of study, by its public name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from estimation.errors import InputError, Problem
from estimation.studies import estimate, observability, power_flow
from estimation.studies.kind import Case, Progress, StudyKind
from estimation.studies.report import Report

KINDS: dict[str, StudyKind] = {
    kind.name: kind for kind in (estimate.KIND, observability.KIND, power_flow.KIND)
}


def run_study(
    kind: str, case: Case, options: Mapping[str, Any], progress: Progress | None = None
) -> Report:
    """Run a study in this process. Its warnings end with those of the files it used."""
    if kind not in KINDS:
        raise InputError(Problem("kind", f"{kind!r} is not one of {', '.join(KINDS)}"))
    study = KINDS[kind]
    settings = study.options.parse(options)
    if study.measurements == "required" and case.measurements is None:
        raise InputError(Problem("measurements", f"a study of kind {kind} needs them"))
    report = study.run(case, settings, progress or (lambda share, message: None))
    warnings = [*report.warnings, *case.network.warnings]
    if case.measurements is not None and study.measurements != "unused":
        warnings += case.measurements.warnings
    return replace(report, warnings=warnings)
