"""Every kind of study, by its public name."""

from collections.abc import Mapping, MutableMapping
from dataclasses import replace
from typing import Any

from estimation.errors import InputError, Problem
from estimation.lazy import LazyRegistry
from estimation.measurements.measurement_set import MeasurementSet
from estimation.studies.kind import Case, Parts, Progress, StudyKind, of_part
from estimation.studies.meaning import TableMeaning
from estimation.studies.report import Report, Table

KINDS: MutableMapping[str, StudyKind] = LazyRegistry(
    "estimation.studies",
    {
        "estimate": "estimate.study:KIND",
        "compare": "compare.study:KIND",
        "observability": "observability.study:KIND",
        "diagnose": "diagnose.study:KIND",
        "placement": "placement.study:KIND",
        "tracking": "tracking.study:KIND",
        "divergence": "simulation.divergence:KIND",
        "line-stress": "simulation.line_stress:KIND",
        "monte-carlo": "simulation.monte_carlo:KIND",
        "pmu-benefit": "simulation.pmu_benefit:KIND",
        "power-flow": "power_flow:KIND",
    },
)


def run_study(
    kind: str, case: Case, options: Mapping[str, Any], progress: Progress | None = None
) -> Report:
    """Run a study in this process."""
    progress = progress or (lambda share, activity: None)
    begun = begin_study(kind, case, options, progress)
    if isinstance(begun, Parts):
        results = [
            begun.compute(number, of_part(progress, number, begun.count))
            for number in range(begun.count)
        ]
        begun = begun.combine(results, lambda share, activity: progress(1.0, activity))
    return replace(with_file_warnings(begun, case), tables=with_meanings(kind, begun.tables))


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
    if study.check and study.needs_check(settings):
        study.check(case, settings)
    return study.run(case, settings, progress)


def with_file_warnings(report: Report, case: Case) -> Report:
    """A report's warnings end with those of the files it used."""
    warnings = [*report.warnings, *case.network.warnings]
    if case.measurements is not None and KINDS[report.kind].measurements != "unused":
        warnings += case.measurements.warnings
    return replace(report, warnings=warnings)


def table_meanings(kind: str) -> Mapping[str, TableMeaning]:
    """A stored result may be of a kind that this release does not have."""
    return KINDS[kind].tables if kind in KINDS else {}


def with_meanings(kind: str, tables: Mapping[str, Table]) -> dict[str, Table]:
    """The tables of a result, each with the meaning that its kind declares."""
    meanings = table_meanings(kind)
    return {
        name: replace(table, meaning=meanings.get(name, table.meaning))
        for name, table in tables.items()
    }


def simulate_proposal(
    kind: str, case: Case, options: Mapping[str, Any], tables: Mapping[str, Table], seed: int = 0
) -> MeasurementSet:
    """Simulated readings of the meters that a study's tables propose."""
    study = proposing_kind(kind)
    assert study.simulate
    return study.simulate(case, study.options.parse(options), tables, seed)


def proposing_kind(kind: str) -> StudyKind:
    """Raises `InputError` unless studies of this kind propose meters."""
    if kind not in KINDS or not KINDS[kind].simulate:
        raise InputError(Problem("study", f"one of kind {kind} proposes no meters to simulate"))
    return KINDS[kind]
