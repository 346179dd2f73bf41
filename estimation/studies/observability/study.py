"""The `observability` study."""

from typing import Any, Literal

import numpy as np

from estimation.arrays import TEXT, Bools
from estimation.diagnostics.conditioning import Conditioning
from estimation.diagnostics.observability import ObservabilityAnalysis
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.setup import one_snapshot, with_added_rows
from estimation.measurements.critical import NO_SET
from estimation.measurements.explanation import explain_unobservable
from estimation.measurements.model import Model
from estimation.measurements.pseudo import Extent
from estimation.measurements.screening import REASONS, Ignored, check_fit, explain_ignored
from estimation.options import Options
from estimation.studies.kind import Case, Progress, StudyKind
from estimation.studies.meaning import (
    RAREST_STATUSES,
    TableMeaning,
    smallest_first,
    status_mark,
)
from estimation.studies.observability.report import (
    MAX_NAMED,
    additions_table,
    critical_clause,
    critical_set_column,
    island_column,
    observability_summary,
    restoring_step,
    zero_injection_hints,
)
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.tables.measurements import ADDITIONS, meter_columns
from estimation.studies.tables.state import (
    UNCERTAIN_VOLTAGES,
    branch_columns,
)
from estimation.wording import counted, listed, named

_OF_AN_ESTIMATE: dict[str, Any] = EstimatorOptions.model_fields
_MAX_LISTED = 12


class ObservabilityOptions(Options):
    zero_injection: Literal["declared", "auto"] = _OF_AN_ESTIMATE["zero_injection"]
    pseudo_measurements: Extent = _OF_AN_ESTIMATE["pseudo_measurements"]
    pseudo_sigma: float = _OF_AN_ESTIMATE["pseudo_sigma"]
    snapshot: int | None = _OF_AN_ESTIMATE["snapshot"]


def run(case: Case, options: ObservabilityOptions, progress: Progress) -> Report:
    network = case.network
    assert case.measurements is not None
    progress(0.05, "Finding the observable islands")
    check_fit(network, case.measurements)
    given, warnings = one_snapshot(case.measurements, options.snapshot)
    model = Model(network, with_added_rows(network, given, EstimatorOptions(**dict(options))))
    seen = ObservabilityAnalysis(model)
    progress(0.3, "Finding the critical measurements, and those to add")
    numbers = observability_summary(seen)
    progress(0.7, "Working out how well the state is determined")
    conditioning = Conditioning.before_estimating(model)
    outcome, verdict, next_step = _judge(seen, conditioning)
    summary: dict[str, Scalar] = {"outcome": outcome, "verdict": verdict}
    if next_step:
        summary["next_step"] = next_step
    summary |= numbers | {
        "degrees_of_freedom": model.degrees_of_freedom,
        "condition_number": conditioning.condition_number,
    }
    tables = {
        "buses": _bus_table(seen, conditioning),
        "islands": _island_table(seen),
        "branches": _branch_table(seen),
        "measurements": _measurement_table(seen),
        "critical_sets": _critical_set_table(seen),
        "additions": additions_table(seen),
    }
    warnings += [*explain_unobservable(model), *conditioning.warnings, *zero_injection_hints(seen)]
    count = len(given)
    warnings += explain_ignored(given, model.ignored[:count], given.values)
    return Report("observability", summary, tables, warnings)


def _judge(seen: ObservabilityAnalysis, conditioning: Conditioning) -> tuple[str, str, str]:
    if not seen.observable:
        return "doubtful", f"The network is not observable: {_gaps(seen)}.", restoring_step(seen)
    if conditioning.weakness:
        verdict = f"The network is observable, but ill-conditioned: {conditioning.weakness}."
        return "doubtful", verdict, "Add a voltage or flow meter there, or a more accurate one."
    if critical := critical_clause(seen):
        step = "Add a meter beside each critical one, so that it is checked."
        if seen.redundancy.critical.sum() > MAX_NAMED:
            step = "Add P and Q flow meters: one pair checks all the injections that it feeds."
        return "doubtful", f"The network is observable, but {critical}.", step
    verdict = "The network is observable, and stays so if any one measurement is lost."
    if sets := seen.redundancy.sets():
        members = listed(seen.model.measurements.ids[sets[0]], 4)
        step = (
            f"In {counted(len(sets), 'critical set')}, an error would show but could not be "
            f"pinned on one meter{':' if len(sets) == 1 else '; the first is'} {members}."
        )
        return "good", verdict, step
    return "good", verdict, ""


def _gaps(seen: ObservabilityAnalysis) -> str:
    network = seen.network
    if not seen.model.live.any():
        return "no bus has a supply"
    if not seen.blind_branches.any():
        buses = named("bus", network.buses.id[seen.blind_buses])
        return f"no meter gives the voltage level at {buses}"
    return (
        f"it falls into {counted(int(seen.island.max()), 'observable island')}, and the flow in "
        f"{named('branch', network.branches.id[seen.blind_branches])} is unknown"
    )


def _bus_table(seen: ObservabilityAnalysis, conditioning: Conditioning) -> Table:
    buses = seen.network.buses
    return Table(
        "Buses",
        [
            Column("bus", "Bus", buses.id),
            Column("name", "Name", buses.name),
            island_column(seen),
            Column("observable", "Observable", seen.magnitude_known & seen.angle_known),
            Column("vm_known", "Magnitude known", seen.magnitude_known),
            Column("va_known", "Angle known", seen.angle_known),
            Column("vm_std_pu", "Expected voltage std", conditioning.vm_std_pu, "pu", ".2e"),
            Column("va_std_deg", "Expected angle std", conditioning.va_std_deg, "deg", ".2e"),
        ],
    )


def _island_table(seen: ObservabilityAnalysis) -> Table:
    model, sizes = seen.model, np.bincount(seen.island)
    members = np.split(np.argsort(seen.island, kind="stable"), np.cumsum(sizes))[1:-1]

    def anywhere(marked: Bools) -> Bools:
        return np.bincount(seen.island, marked)[1:] > 0

    anchor = np.full(len(members), "none", TEXT)
    is_reference = np.isin(np.arange(len(seen.island)), model.topology.reference_bus)
    anchor[anywhere(is_reference)] = "reference bus"
    anchor[anywhere(model.observability.synchronised[model.topology.node_of_bus])] = "phasor"
    buses = [listed(seen.network.buses.id[rows], _MAX_LISTED) for rows in members]
    return Table(
        "Islands",
        [
            Column("island", "Island", np.arange(1, len(sizes))),
            Column("size", "Size", sizes[1:]),
            Column("buses", "Buses", np.array(buses, TEXT)),
            Column("anchor", "Angles anchored by", anchor),
            Column("vm_known", "Voltage level known", anywhere(seen.magnitude_known)),
        ],
    )


def _branch_table(seen: ObservabilityAnalysis) -> Table:
    status = np.full(len(seen.live_lines), "off", TEXT)
    status[seen.model.topology.links] = "switch"
    status[seen.live_lines] = "observable"
    status[seen.blind_branches] = "unobservable"
    columns = [
        *branch_columns(seen.network),
        Column("observable", "Observable", ~seen.blind_branches),
        Column("status", "Status", status),
    ]
    return Table("Branches", columns)


def _measurement_table(seen: ObservabilityAnalysis) -> Table:
    model = seen.model
    status = np.full(len(model.measurements), "used", TEXT)
    status[seen.redundancy.critical] = "critical"
    status[model.ignored != Ignored.NO] = "ignored"
    reasons = np.array([REASONS[reason] for reason in Ignored], TEXT)
    columns = [
        *meter_columns(seen.network, model.measurements),
        Column("status", "Status", status),
        critical_set_column(seen, len(status)),
        Column("note", "Note", reasons[model.ignored]),
    ]
    return Table("Measurements", columns)


def _critical_set_table(seen: ObservabilityAnalysis) -> Table:
    ids, number = seen.model.measurements.ids, seen.redundancy.critical_set
    members = [listed(ids[rows], _MAX_LISTED) for rows in seen.redundancy.sets()]
    columns = [
        Column("critical_set", "Critical set", np.arange(1, len(members) + 1)),
        Column("size", "Size", np.bincount(number[number != NO_SET])),
        Column("members", "Members", np.array(members, TEXT)),
    ]
    return Table("Critical sets", columns)


_UNOBSERVABLE = smallest_first("observable", "the unobservable")
_TABLES = {
    "buses": TableMeaning(
        keys=("bus",), rankings=(_UNOBSERVABLE, UNCERTAIN_VOLTAGES), not_subtracted=("island",)
    ),
    "islands": TableMeaning(keys=("island",)),
    "branches": TableMeaning(
        keys=("branch",),
        rankings=(_UNOBSERVABLE, RAREST_STATUSES),
        marks=(status_mark("no answer", "unobservable"),),
    ),
    "measurements": TableMeaning(
        rankings=(RAREST_STATUSES,), not_subtracted=("critical_set",), at_bus=("id", "status")
    ),
    "critical_sets": TableMeaning(keys=("members",), not_subtracted=("critical_set",)),
    "additions": ADDITIONS,
}

KIND = StudyKind(
    name="observability",
    title="Observability",
    description="What the meters determine, which cannot be spared, and which to add.",
    options=ObservabilityOptions,
    measurements="required",
    run=run,
    tables=_TABLES,
)
