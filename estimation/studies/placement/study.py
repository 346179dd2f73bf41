"""The `placement` study."""

from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

import numpy as np

from estimation.arrays import Bools
from estimation.errors import InputError, Problem
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.simulation import with_errors
from estimation.options import without_effect
from estimation.placement.accuracy import best_curve
from estimation.placement.identifiability import identify
from estimation.placement.observability import backup_cover, cover
from estimation.placement.options import ChannelSet, PlacementOptions
from estimation.placement.program import Clock, Found, OutOfTime
from estimation.placement.sites import Infeasible, Sites, check_buses
from estimation.studies.kind import Case, Progress, StudyKind, of_part
from estimation.studies.meaning import (
    TableMeaning,
    smallest_first,
)
from estimation.studies.placement import tables
from estimation.studies.placement import verdict as verdicts
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.wording import named


def run(case: Case, options: PlacementOptions, progress: Progress) -> Report:
    progress(0.0, "Preparing the network and its meters")
    sites = Sites(case.network, case.measurements, options)
    clock = Clock(options.time_limit, progress)
    try:
        if options.goal == "accuracy":
            report = _accuracy(case, sites, clock, progress)
        elif options.goal == "identifiability":
            report = _identifiability(sites, clock)
        else:
            report = _observability(sites, clock)
    except Infeasible as error:
        report = _no_answer(str(error), error.advice)
        if len(error.buses):
            report.tables["obstacles"] = tables.obstacle_table(sites, error.buses)
    except OutOfTime:
        report = _no_answer(
            "The time ran out before a placement was complete.", "Raise the time limit."
        )
    warnings = [*report.warnings, *sites.warnings]
    if idle := without_effect(options):
        warnings.append(f"With these settings nothing depends on the {named('option', idle)}.")
    return replace(report, summary={**report.summary, "goal": options.goal}, warnings=warnings)


def _no_answer(verdict: str, next_step: str) -> Report:
    summary: dict[str, Scalar] = {"outcome": "none", "verdict": verdict, "next_step": next_step}
    return Report("placement", summary | {"count": None, "optimal": False})


def _observability(sites: Sites, clock: Clock) -> Report:
    primary = cover(sites, clock)
    summary = _numbers(sites, primary.rows, primary.found)
    summary |= verdicts.of_observability(
        sites, tables.pmu_count(sites, primary.rows), primary.found
    )
    summary["most_redundant"] = primary.most_redundant
    summary["sightings"] = int(tables.times_seen(sites, primary.rows).sum())
    backup = None
    if sites.options.backup:
        try:
            second = backup_cover(sites, primary, clock)
        except Infeasible as error:
            summary |= verdicts.without_backup(summary, sites.name(error.buses))
        else:
            backup, count = second.rows, tables.pmu_count(sites, second.rows)
            summary |= {"backup_count": count, "backup_optimal": second.found.optimal}
            summary |= verdicts.with_backup(summary, count, second.found)
    return Report("placement", summary, tables.placement_tables(sites, primary.rows, backup))


def _identifiability(sites: Sites, clock: Clock) -> Report:
    result = identify(sites, clock)
    rows = sites.rows_with(result.found.chosen)
    weaknesses = tables.critical_table(sites, result)
    resolved = int(np.count_nonzero(weaknesses["status"] == "resolved"))
    summary = _numbers(sites, rows, result.found)
    summary |= {"resolved": resolved, "unresolvable": len(weaknesses) - resolved}
    summary |= verdicts.of_identifiability(
        sites, tables.pmu_count(sites, rows), result.found, weaknesses
    )
    return Report("placement", summary, tables.placement_tables(sites, rows, weaknesses=weaknesses))


def _numbers(sites: Sites, rows: Bools, found: Found) -> dict[str, Scalar]:
    return {
        "count": tables.pmu_count(sites, rows),
        "cost": found.value if sites.options.costed_buses else None,
        "optimal": found.optimal,
        "gap_pct": 100 * found.gap,
        "lower_bound": None if found.optimal else found.bound,
    }


def _accuracy(case: Case, sites: Sites, clock: Clock, progress: Progress) -> Report:
    options = sites.options
    others = [name for name in get_args(ChannelSet) if name != options.channel_set]
    names = [options.channel_set, *(others if options.compare_channel_sets else [])]
    curves = {}
    for number, name in enumerate(names):
        changed = options.model_copy(update={"channel_set": name})
        own = Sites(case.network, case.measurements, changed) if number else sites
        curves[name] = best_curve(own, clock, of_part(progress, number, len(names)))
    curve = curves[options.channel_set]
    count, error = len(curve.order), curve.errors[-1]
    summary: dict[str, Scalar] = {
        **verdicts.of_accuracy(sites, curve),
        "criterion": options.criterion,
        "count": count,
        "optimal": curve.optimal,
        "gap_pct": 100 * (1 - curve.bound / error),
        "error_before_pct": curve.errors[0],
        "error_after_pct": error,
        "search_gap_pct": 100 * (1 - error / curve.searched) if curve.optimal else None,
    }
    rows = sites.rows_with(np.isin(np.arange(len(sites.live)), curve.order))
    found = tables.placement_tables(sites, rows, curve=tables.curve_table(sites, curves))
    errors = Column("error_pct", "Error left", curve.errors[1:], "%")
    found["pmus"] = tables.pmu_table(sites, rows, "PMUs, in order", curve.order, [errors])
    warnings = dict.fromkeys(warning for one in curves.values() for warning in one.warnings)
    return Report("placement", summary, found, list(warnings))


def simulate(
    case: Case, options: PlacementOptions, result: Mapping[str, Table], seed: int
) -> MeasurementSet:
    """Readings of the existing meters and of every PMU that was placed, the backup included."""
    if "channels" not in result:
        raise InputError(Problem("study", "it has no placement, so there is nothing to simulate"))
    sites = Sites(case.network, case.measurements, options)
    meters, channels = sites.readings, result["channels"]
    buses, branches = case.network.bus_position, case.network.branch_position
    ids = zip(channels["bus"].tolist(), channels["branch"].tolist(), strict=True)
    placed = {(buses[bus], branches.get(branch, NO_BRANCH)) for bus, branch in ids}
    places = zip(meters.buses.tolist(), meters.branches.tolist(), strict=True)
    meters = meters.take(~sites.new | [place in placed for place in places])
    return with_errors(meters, np.random.default_rng(seed).standard_normal(len(meters)))


_TABLES = {
    "pmus": TableMeaning(keys=("bus",)),
    "backup": TableMeaning(keys=("bus",)),
    "obstacles": TableMeaning(keys=("bus",)),
    "buses": TableMeaning(
        keys=("bus",), rankings=(smallest_first("times_seen", "the least seen"),)
    ),
    "curve": TableMeaning(keys=("channel_set", "count")),
    "channels": TableMeaning(keys=("bus", "branch"), at_bus=("pmu", "reads", "to_bus")),
    "weaknesses": TableMeaning(
        keys=("measurement", "weakness", "parameter", "element"),
        at_bus=("measurement", "weakness", "status"),
    ),
}

KIND = StudyKind(
    name="placement",
    title="PMU placement",
    description="Where PMUs do most: to observe the network, to sharpen the estimate, or to tell "
    "errors apart.",
    options=PlacementOptions,
    measurements="optional",
    run=run,
    check=lambda case, options: check_buses(case.network, options),
    simulate=simulate,
    tables=_TABLES,
)
