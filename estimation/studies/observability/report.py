"""Observability as every report gives it: numbers, columns, tables and sentences."""

import numpy as np

from estimation.diagnostics.observability import NO_ISLAND, ObservabilityAnalysis
from estimation.measurements.critical import NO_SET
from estimation.measurements.pair_kinds import is_ammeter
from estimation.measurements.screening import with_zero_injections
from estimation.studies.report import Column, Scalar, Table
from estimation.studies.tables.measurements import meter_columns
from estimation.wording import counted, listed, named

# More critical measurements than this are counted, not listed.
MAX_NAMED = 8


def observability_summary(seen: ObservabilityAnalysis) -> dict[str, Scalar]:
    return {
        "observable": seen.observable,
        "observable_islands": seen.island.max(),
        "unobservable_buses": seen.blind_buses.sum(),
        "unobservable_branches": seen.blind_branches.sum(),
        "critical_measurements": seen.redundancy.critical.sum(),
        "critical_sets": seen.redundancy.critical_set.max(initial=NO_SET) + 1,
        "measurements_to_add": len(seen.additions),
    }


def island_column(seen: ObservabilityAnalysis) -> Column:
    return Column("island", "Observable island", np.ma.masked_equal(seen.island, NO_ISLAND))


def critical_set_column(seen: ObservabilityAnalysis, count: int) -> Column:
    """For the first `count` measurements."""
    numbers = np.ma.masked_equal(seen.redundancy.critical_set[:count], NO_SET) + 1
    return Column("critical_set", "Critical set", numbers)


def additions_table(seen: ObservabilityAnalysis) -> Table:
    return Table("Measurements to add", meter_columns(seen.network, seen.additions))


def restoring_step(seen: ObservabilityAnalysis) -> str:
    """What would make the network observable."""
    ids = seen.additions.ids
    step = f"Add {counted(len(ids), 'measurement')} to observe the whole network: {listed(ids)}."
    if not seen.model.live.any():
        return "Check the statuses of the generators and branches."
    if not len(ids):
        step = "Try the method auto, which uses every type of measurement."
    if better := seen.with_zero_injections:
        return f"{step} Or set zero_injection to auto: {_gain(seen, better)}."
    if better := seen.with_pseudo_measurements:
        return f"{step} Or set pseudo_measurements to needed: {_gain(seen, better)}."
    return step


def zero_injection_hints(seen: ObservabilityAnalysis) -> list[str]:
    """Where the buses that inject nothing would add to what is observed, or to what is checked."""
    if better := seen.with_zero_injections:
        return [f"Setting zero_injection to auto would help: {_gain(seen, better)}."]
    model, critical = seen.model, seen.redundancy.critical
    if not critical.any():
        return []
    extended = with_zero_injections(seen.network, model.measurements)
    if len(extended) == len(critical):
        return []
    checked = critical & ~seen.of(extended).redundancy.critical[: len(critical)]
    if not checked.any():
        return []
    ids = model.measurements.ids[checked]
    meters = named("measurement", ids) if len(ids) <= MAX_NAMED else f"{len(ids):,} measurements"
    return [f"Setting zero_injection to auto would help: {meters} would no longer be critical."]


def _gain(seen: ObservabilityAnalysis, better: ObservabilityAnalysis) -> str:
    if better.observable:
        return "the whole network would be observable"
    network, buses = seen.network, seen.blind_buses & ~better.blind_buses
    if buses.any():
        return f"{named('bus', network.buses.id[buses])} would be observable"
    branches = seen.model.blind_lines & ~better.model.blind_lines
    return f"the flow in {named('branch', network.branches.id[branches])} would be observable"


def critical_clause(seen: ObservabilityAnalysis) -> str:
    meters = seen.model.measurements
    ids = meters.ids[seen.redundancy.critical]
    if not len(ids):
        return ""
    subject, them = f"{named('measurement', ids)} are critical", "them"
    if len(ids) == 1:
        subject, them = f"measurement {ids[0]} is critical", "it"
    elif len(ids) > MAX_NAMED:
        subject = (
            f"{len(ids):,} of the {len(meters):,} measurements, such as {listed(ids[:3])}, "
            "are critical"
        )
    if _has_ammeters(seen):
        return f"{subject}: at most ammeters check {them}, so an error in {them} may not show"
    return f"{subject}: an error in {them} may not show"


def _has_ammeters(seen: ObservabilityAnalysis) -> bool:
    """A current without its angle is in the estimate, but the rank test leaves it out."""
    model = seen.model
    alone = is_ammeter(model.pairs.kind, model.used)
    return bool((alone & ~model.layout.is_voltage).any())
