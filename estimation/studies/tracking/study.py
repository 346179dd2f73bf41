"""The `tracking` study.

After Gómez Quiles, "Factorized Solution of Power System State Estimation", on dynamic estimation.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from estimation.errors import InputError, Problem
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import check_fit, has_reading
from estimation.options import Options, option
from estimation.studies.kind import Case, Preset, Progress, StudyKind, of_part
from estimation.studies.meaning import (
    FAILED_ESTIMATES,
    RAREST_STATUSES,
    TableMeaning,
    largest_first,
    smallest_first,
)
from estimation.studies.report import Report
from estimation.studies.simulation.options import refuse
from estimation.studies.tables.state import EXTREME_VOLTAGES, UNCERTAIN_VOLTAGES
from estimation.studies.tracking.report import report
from estimation.studies.tracking.scenario import MAX_SNAPSHOTS, Scenario, ScenarioOptions
from estimation.studies.tracking.tables import Tracked
from estimation.tracking.forecasting import ForecastingEstimator
from estimation.tracking.memory import fitted_memory
from estimation.tracking.series import as_series, identify_meters
from estimation.tracking.snapshots import estimate_each
from estimation.wording import counted, listed, named

# Snapshots times buses, and snapshots times meters.
MAX_STATES, MAX_READINGS = 1_000_000, 10_000_000


class _Method(Options):
    method: Literal["kalman", "snapshots"] = option(
        "kalman",
        "Method",
        "kalman: A Kalman filter combines each snapshot with a forecast from the earlier ones, "
        "made by Holt's exponential smoothing. snapshots: Each snapshot is estimated from its own "
        "measurements alone.",
    )
    memory: float | None = option(
        None,
        "Memory",
        "After this many new readings of a meter, the weight of an old reading has fallen to 37%. "
        "A longer memory gives a smoother estimate, which follows changes more slowly. If it is "
        "empty, the value that forecasts this series best is used.",
        when={"method": ["kalman"]},
        unit="readings",
        advanced=True,
        ge=0.25,
        le=1000,
    )
    plotted_buses: list[int] = option(
        [],
        "Plotted buses",
        "Give the ids of the buses to plot over time. If the list is empty, the buses whose "
        "voltages change most are plotted.",
        advanced=True,
        max_length=7,
    )


class TrackingOptions(ScenarioOptions, _Method):
    """The fields of the last base come first."""


def _recorded(case: Case) -> MeasurementSet | None:
    given = case.measurements
    return given if given is not None and len(given.times) > 1 else None


def check(case: Case, options: TrackingOptions) -> None:
    network = case.network
    if unknown := [bus for bus in options.plotted_buses if bus not in network.bus_position]:
        refuse("plotted_buses", f"the network has no {named('bus', unknown)}")
    if (rows := _recorded(case)) is None:
        scenario = Scenario(case, options)
        if excess := _excess(options.snapshots, len(network.buses), len(scenario.meters)):
            refuse("snapshots", excess)
        scenario.check()
        return
    check_fit(network, rows)
    place = rows.name or "measurements"
    if not has_reading(rows.values, rows.sigmas).any():
        raise InputError(Problem(place, "no meter has a reading"))
    if excess := _excess(len(rows.times), len(network.buses), identify_meters(rows)[0].max() + 1):
        raise InputError(Problem(place, f"{excess}; split the series"))


def _excess(snapshots: int, buses: int, meters: int) -> str:
    most = min(MAX_SNAPSHOTS, MAX_STATES // buses, MAX_READINGS // meters)
    size = f"{counted(buses, 'bus')} and {counted(meters, 'meter')}"
    cause = f"with {size} the limit is {counted(most, 'snapshot')}, not {snapshots:,}"
    return cause if snapshots > most else ""


def run(case: Case, options: TrackingOptions, progress: Progress) -> Report:
    network, rows, filtered = case.network, _recorded(case), options.method == "kalman"
    count = options.snapshots if rows is None else len(rows.times)
    stages = ["Simulating"] * (rows is None) + ["Estimating"] + ["Filtering"] * filtered

    def ticker(stage: str) -> Callable[[int], None]:
        part = of_part(progress, stages.index(stage), len(stages))
        return lambda done: part(done / count, f"{stage} snapshot {done + 1:,} of {count:,}")

    if rows is None:
        series = Scenario(case, options).simulate(ticker("Simulating"))
    else:
        series = as_series(network, rows)
    alone = estimate_each(network, series, ticker("Estimating"))
    track, memory = alone.track, np.nan
    if filtered:
        memory = options.memory or fitted_memory(series.elapsed, track.state)
        track = ForecastingEstimator(network, series, alone, memory).run(ticker("Filtering"))
    warnings = [*series.warnings, *_unused_options(options, simulated=rows is None)]
    return report(Tracked(network, series, alone, track), memory, options.plotted_buses, warnings)


def _unused_options(options: TrackingOptions, *, simulated: bool) -> list[str]:
    usual, found = TrackingOptions(), []
    changed = [n for n in ScenarioOptions.model_fields if getattr(options, n) != getattr(usual, n)]
    if changed and not simulated:
        found.append(f"The measurement set holds the series, in place of: {listed(changed, 30)}.")
    if options.memory and options.method != "kalman":
        found.append("Independent snapshots have no memory, so that option has no effect.")
    return found


_LOWEST_VOLTAGES = smallest_first("lowest_vm_pu", "the lowest voltages")
_TABLES = {
    "snapshots": TableMeaning(
        keys=("snapshot",),
        rankings=(RAREST_STATUSES, largest_first("objective", "the worst fits"), _LOWEST_VOLTAGES),
        marks=FAILED_ESTIMATES,
    ),
    "events": TableMeaning(keys=("snapshot", "event")),
    "states": TableMeaning(
        keys=("snapshot", "bus"), rankings=(EXTREME_VOLTAGES, UNCERTAIN_VOLTAGES)
    ),
    "buses": TableMeaning(keys=("bus",), rankings=(_LOWEST_VOLTAGES,)),
    "meters": TableMeaning(
        rankings=(largest_first("bad_readings", "those with the most bad readings"),)
    ),
}

KIND = StudyKind(
    name="tracking",
    title="Tracking",
    description="Follow the state through a series of snapshots, recorded or simulated.",
    options=TrackingOptions,
    measurements="optional",
    run=run,
    check=check,
    presets={
        "eventful-day": Preset(
            "An eventful day",
            "A load step at noon, gross errors, and meters that drop out.",
            {"step": -10, "gross_errors": 4, "dropouts": 5},
        ),
        "two-rates": Preset(
            "SCADA and PMUs",
            "Six minutes, with a PMU frame every second and a SCADA scan every eight seconds.",
            {"load_curve": [97, 100, 99], "hours": 0.1, "snapshots": 360}
            | {"scada_every": 8, "step": -5},
        ),
    },
    tables=_TABLES,
)
