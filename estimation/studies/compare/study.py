"""The `compare` study: several methods on one case."""

from typing import ClassVar

import numpy as np

from estimation.arrays import TEXT, Floats
from estimation.estimators.methods.registry import METHODS, MethodName
from estimation.estimators.options import FOR_SCALABLE_METHODS, EstimatorOptions
from estimation.options import Options, option
from estimation.studies.compare.runs import Run, timed_run
from estimation.studies.kind import Case, Progress, StudyKind
from estimation.studies.meaning import (
    FAILED_ESTIMATES,
    TableMeaning,
    largest_first,
)
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.tables.state import EXTREME_VOLTAGES
from estimation.wording import listed

# Estimates closer than this, in per unit and radians, are the same.
_SAME = 1e-6


class _Choice(Options):
    methods: list[MethodName] = option(
        ["auto", "gauss-newton", "constrained", "hachtel", "fast-decoupled", "huber"],
        "Methods",
        "Each method is compared with the first one that gives an estimate.",
        min_length=1,
    )
    both_scalings: bool = option(
        False,
        "Scaled and unscaled",
        "Each method that has a scaling factor runs twice: once with the factor, and once without "
        "it.",
        when=FOR_SCALABLE_METHODS,
    )


class CompareOptions(EstimatorOptions, _Choice):
    """Every option of an estimate but `method`, which a class variable takes out of the fields."""

    method: ClassVar[None] = None  # type: ignore[assignment, misc]


def run(case: Case, options: CompareOptions, progress: Progress) -> Report:
    variants, runs = _variants(options), list[Run]()
    shared = options.model_dump(exclude=set(_Choice.model_fields))
    for label, settings in variants.items():
        progress(len(runs) / len(variants), f"Running {label}")
        runs.append(timed_run(case, label, EstimatorOptions.parse(shared | settings)))
    answered = [one for one in runs if one.has_state]
    reference = min(
        answered, key=lambda one: (not one.plausible, not one.has_magnitudes), default=runs[0]
    )
    tables = {"methods": _method_table(case, runs, reference)}
    if answered:
        tables["differences"] = _difference_table(case, answered, reference)
    return Report("compare", _summary(runs, reference), tables, _warnings(runs))


def _variants(options: CompareOptions) -> dict[str, dict[str, object]]:
    """The options that differ between runs, by each run's label."""
    variants: dict[str, dict[str, object]] = {}
    for name in options.methods:
        scalings = [True]
        if METHODS[name].scalable:
            scalings = [True, False] if options.both_scalings else [options.scaling]
        for scaling in scalings:
            variants[name if scaling else f"unscaled {name}"] = {
                "method": name,
                "scaling": scaling,
            }
    return variants


def _largest(numbers: Floats) -> Floats:
    return np.fmax.reduce(abs(numbers), axis=-1, initial=np.nan)


def _differences(runs: list[Run], vm_pu: Floats, va_deg: Floats) -> tuple[Floats, Floats]:
    """In magnitude and in angle, each (runs, buses)."""
    turn = np.array([one.va_deg for one in runs]) - va_deg
    return np.array([one.vm_pu for one in runs]) - vm_pu, turn - 360 * np.rint(turn / 360)


def _method_table(case: Case, runs: list[Run], reference: Run) -> Table:
    def column(name: str, label: str, unit: str = "", style: str = "") -> Column:
        values = [getattr(one, name) for one in runs]
        return Column(name, label, np.array(values, float if style else TEXT), unit, style)

    iterations = np.ma.masked_less([one.iterations for one in runs], 0)
    vm, va = map(_largest, _differences(runs, reference.vm_pu, reference.va_deg))
    errors = []
    if case.measurements is not None and (truth := case.measurements.true_voltage) is not None:
        vm_error, va_error = map(_largest, _differences(runs, np.abs(truth), np.angle(truth, True)))
        errors = [
            Column("max_vm_error_pu", "Largest voltage error", vm_error, "pu", ".1e"),
            Column("max_va_error_deg", "Largest angle error", va_error, "deg", ".1e"),
        ]
    columns = [
        column("label", "Run"),
        column("status", "Status"),
        Column("iterations", "Iterations", iterations),
        column("objective", "Objective", style=",.7g"),
        column("time_ms", "Time", "ms", ",.1f"),
        column("condition_number", "Condition number", style=".2e"),
        column("smallest_singular_value", "Smallest singular value", style=".2e"),
        Column("max_vm_difference_pu", "Voltage difference", vm, "pu", ".1e"),
        Column("max_va_difference_deg", "Angle difference", va, "deg", ".1e"),
        *errors,
        column("method", "Method"),
        column("note", "Note"),
    ]
    return Table("Methods", columns)


def _difference_table(case: Case, runs: list[Run], reference: Run) -> Table:
    ids = case.network.buses.id
    vm, va = _differences(runs, reference.vm_pu, reference.va_deg)
    labels = np.array([one.label for one in runs], TEXT)
    columns = [
        Column("label", "Run", np.repeat(labels, len(ids))),
        Column("bus", "Bus", np.tile(ids, len(runs))),
        Column("vm_pu", "Voltage", np.concatenate([one.vm_pu for one in runs]), "pu", ".4f"),
        Column("va_deg", "Angle", np.concatenate([one.va_deg for one in runs]), "deg", ".3f"),
        Column("vm_difference_pu", "Voltage difference", vm.ravel(), "pu", ".1e"),
        Column("va_difference_deg", "Angle difference", va.ravel(), "deg", ".1e"),
    ]
    return Table("Differences", columns)


def _summary(runs: list[Run], reference: Run) -> dict[str, Scalar]:
    answered = [one for one in runs if one.has_state]
    if not answered:
        verdict = f"No method gave an estimate. {runs[0].label}: {runs[0].note}"
        return {"outcome": "none", "verdict": verdict}
    vm, va = map(_largest, _differences(answered, reference.vm_pu, reference.va_deg))
    failed = [one.label for one in runs if not one.plausible]
    verdict = _agreement(answered, reference, np.fmax(vm, np.radians(va)))
    if failed:
        verdict += f"; {_names(failed)} gave no usable estimate"
    if ambiguous := any(one.ambiguous for one in answered):
        verdict += "; the readings allow another state too"
    conditions = np.nan_to_num([one.condition_number for one in answered], nan=np.inf)
    return {
        "outcome": "doubtful" if failed or ambiguous else "good",
        "verdict": f"{verdict}.",
        "reference_method": reference.label,
        "fastest_method": min(answered, key=lambda one: one.time_ms).label,
        "best_conditioned_method": answered[np.argmin(conditions)].label,
        "max_vm_difference_pu": float(_largest(vm)),
        "max_va_difference_deg": float(_largest(va)),
    }


def _agreement(answered: list[Run], reference: Run, distance: Floats) -> str:
    if len(answered) == 1:
        return f"Only {reference.label} gave an estimate"
    same = np.count_nonzero(distance < _SAME)
    if same == len(answered):
        return f"All {same} estimates are the same"
    farthest = answered[np.argmax(np.nan_to_num(distance))].label
    if same == 1:
        return f"The estimates all differ from that of {reference.label}, and {farthest}'s most"
    return (
        f"{same} of the {len(answered)} estimates are the same, {reference.label}'s among them, "
        f"and {farthest}'s differs most"
    )


def _names(labels: list[str]) -> str:
    return listed(labels, most=len(labels))


def _warnings(runs: list[Run]) -> list[str]:
    """Each note and warning once, with the runs that it concerns unless it concerns them all."""
    concerned: dict[str, list[str]] = {}
    for one in runs:
        for warning in dict.fromkeys(filter(None, [one.note, *one.warnings])):
            concerned.setdefault(warning, []).append(one.label)
    return [
        warning if len(labels) == len(runs) else f"{_names(labels)}: {warning}"
        for warning, labels in concerned.items()
    ]


_TABLES = {
    "methods": TableMeaning(keys=("label",), marks=FAILED_ESTIMATES),
    "differences": TableMeaning(
        keys=("label", "bus"),
        rankings=(
            largest_first("vm_difference_pu", "the largest voltage differences"),
            EXTREME_VOLTAGES,
        ),
        at_bus=("label", "vm_pu", "va_deg", "vm_difference_pu", "va_difference_deg"),
    ),
}

KIND = StudyKind(
    name="compare",
    title="Method comparison",
    description="Several methods on the same measurements: their states, speed and conditioning.",
    options=CompareOptions,
    measurements="required",
    run=run,
    tables=_TABLES,
)
