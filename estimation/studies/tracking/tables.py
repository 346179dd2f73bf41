"""The tables of a tracking study."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from estimation.arrays import TEXT, Floats, Ints
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.network.model import Network
from estimation.network.topology import wrapped
from estimation.solver.covariance import FALSE_ALARM_RATE
from estimation.studies.report import Column, Table
from estimation.tracking import track as kinds
from estimation.tracking.forecasting import change_limit
from estimation.tracking.series import Series
from estimation.tracking.snapshots import Snapshots
from estimation.tracking.track import Event, Track
from estimation.wording import listed

# A meter has dropped out when it has been silent for more than this many of its periods.
_SILENT_PERIODS = 3.5

_MEANINGS = {
    kinds.BAD_DATA: "The other readings, or those before and after, contradict it. Left out.",
    kinds.SUSPECT: "At odds with other readings, but which is wrong cannot be told.",
    kinds.UNCONFIRMED: "Only the forecast contradicts it. Held back until the next reading.",
    kinds.SUDDEN_CHANGE: "The readings agree with each other, not with the forecast. Followed.",
    kinds.DROPOUT: "Silent from here, for three readings or more.",
    kinds.RESTART: "The forecast was too old or too far off to use. The filter began anew.",
}


@dataclass(frozen=True)
class Tracked:
    """`track` is the result: the filter's, or that of the snapshots `alone`."""

    network: Network
    series: Series
    alone: Snapshots
    track: Track

    @property
    def filtered(self) -> bool:
        return self.track is not self.alone.track

    @cached_property
    def events(self) -> list[Event]:
        return sorted([*self.track.events, *_dropouts(self.series)], key=lambda e: e.snapshot)

    def errors(self, track: Track) -> Floats:
        """Against the truth of a simulated series, (snapshots, buses, 2)."""
        truth = self.series.true_voltage
        assert truth is not None
        angle = wrapped(track.state[..., ANGLE] - np.angle(truth))
        return np.stack([angle, track.state[..., MAGNITUDE] - abs(truth)], axis=-1)

    def when(self, numbers: Ints) -> list[Column]:
        labels = np.array(self.series.labels, TEXT)
        return [
            Column("snapshot", "Snapshot", numbers + 1),
            Column("time", "Time", labels[numbers]),
        ]


def root_mean_square(errors: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Of the known ones; NaN if there is none."""
    count = np.isfinite(errors).sum(axis=axis)
    return np.sqrt(np.nansum(errors**2, axis=axis) / np.where(count, count, np.nan))


def _dropouts(series: Series) -> list[Event]:
    silent: dict[int, list[int]] = {}
    for meter, reads in enumerate(series.present.T):
        times, period = series.elapsed[reads], series.periods[meter]
        # A gap in the whole series is no meter's fault, so snapshots must have passed too.
        passed = np.diff(np.flatnonzero(reads), append=len(series))
        gaps = np.diff(times, append=series.elapsed[-1] + period)
        for last in times[(gaps > _SILENT_PERIODS * period) & (passed > _SILENT_PERIODS)]:
            due = np.searchsorted(series.elapsed, last + period - series.usual_step / 2, "right")
            silent.setdefault(min(int(due), len(series) - 1), []).append(meter)
    return [Event(number, kinds.DROPOUT, np.array(meters)) for number, meters in silent.items()]


def snapshot_table(tracked: Tracked) -> Table:
    series, alone, track = tracked.series, tracked.alone, tracked.track
    magnitudes = track.state[..., MAGNITUDE]
    limit = chdtri(np.where(alone.raw_freedom > 0, alone.raw_freedom, np.nan), FALSE_ALARM_RATE)
    columns = [
        *tracked.when(np.arange(len(series))),
        Column("elapsed", "Elapsed", series.elapsed, series.unit, ",.8g"),
        Column("status", "Status", track.status),
        Column("readings", "Readings", series.present.sum(axis=1)),
        Column("lowest_vm_pu", "Lowest voltage", np.fmin.reduce(magnitudes, axis=1), "pu", ".4f"),
        Column("highest_vm_pu", "Highest voltage", np.fmax.reduce(magnitudes, axis=1), "pu", ".4f"),
        Column("objective", "Objective", alone.raw_objective, "", ",.1f"),
        Column("chi_square_limit", "Its limit", limit, "", ",.1f"),
        Column("cleaned_objective", "Without bad data", alone.track.objective, "", ",.1f"),
    ]
    compared = [("", "", track)]
    if tracked.filtered:
        limit = change_limit(track.freedom.astype(float), len(series))
        columns += [
            Column("forecast_misfit", "Misfit to forecast", track.objective, "", ",.1f"),
            Column("forecast_limit", "Its limit", limit, "", ",.1f"),
            Column("alone_status", "Status alone", alone.track.status),
        ]
        compared.append(("alone_", " alone", alone.track))
    for prefix, suffix, which in compared if series.true_voltage is not None else []:
        angle, magnitude = root_mean_square(tracked.errors(which), axis=1).T
        columns += [
            Column(f"{prefix}vm_error_pu", f"Voltage error{suffix}", magnitude, "pu", ".5f"),
            Column(
                f"{prefix}va_error_deg", f"Angle error{suffix}", np.degrees(angle), "deg", ".4f"
            ),
        ]
    return Table("Snapshots", columns)


def state_table(tracked: Tracked) -> Table:
    count, ids = len(tracked.series), tracked.network.buses.id
    state, std = tracked.track.state.reshape(-1, 2), tracked.track.std.reshape(-1, 2)
    columns = [
        *tracked.when(np.repeat(np.arange(count), len(ids))),
        Column("bus", "Bus", np.tile(ids, count)),
        Column("vm_pu", "Voltage", state[:, MAGNITUDE], "pu", ".4f"),
        Column("va_deg", "Angle", np.degrees(state[:, ANGLE]), "deg", ".3f"),
        Column("vm_std_pu", "Voltage std", std[:, MAGNITUDE], "pu", ".2e"),
        Column("va_std_deg", "Angle std", np.degrees(std[:, ANGLE]), "deg", ".2e"),
    ]
    if (truth := tracked.series.true_voltage) is not None:
        # On the same turn as the estimate, where there is one.
        angle = state[:, ANGLE] - tracked.errors(tracked.track)[..., ANGLE].ravel()
        angle = np.where(np.isnan(angle), np.angle(truth).ravel(), angle)
        columns += [
            Column("true_vm_pu", "True voltage", abs(truth).ravel(), "pu", ".4f"),
            Column("true_va_deg", "True angle", np.degrees(angle), "deg", ".3f"),
        ]
    return Table("States", columns)


def event_table(tracked: Tracked) -> Table:
    events, ids = tracked.events, tracked.series.meters.ids
    return Table(
        "Events",
        [
            *tracked.when(np.array([event.snapshot for event in events], np.int64)),
            Column("event", "Event", np.array([event.kind for event in events], TEXT)),
            Column("meters", "Meters", np.array([listed(ids[e.meters]) for e in events], TEXT)),
            Column("size", "Size", np.array([e.size for e in events], float), "sigmas", ",.1f"),
            Column("meaning", "Meaning", np.array([_MEANINGS[e.kind] for e in events], TEXT)),
        ],
    )


def meter_table(tracked: Tracked) -> Table:
    series = tracked.series
    readings = series.present.sum(axis=0)

    def tally(kind: str) -> Ints:
        meters = [m for event in tracked.events if event.kind == kind for m in event.meters]
        return np.bincount(np.array(meters, np.int64), minlength=len(readings))

    period = np.where(readings > 1, series.periods, np.nan)
    return Table(
        "Meters",
        [
            Column("id", "Id", series.meters.ids),
            Column("readings", "Readings", readings),
            Column("period", "Usual period", period, series.unit, ",.6g"),
            Column("dropouts", "Dropouts", tally(kinds.DROPOUT)),
            Column("bad_readings", "Bad readings", tally(kinds.BAD_DATA)),
            Column("suspect_readings", "Suspect readings", tally(kinds.SUSPECT)),
        ],
    )


def bus_table(tracked: Tracked, plotted: list[int]) -> Table:
    buses, magnitudes = tracked.network.buses, tracked.track.state[..., MAGNITUDE]
    lowest, highest = np.fmin.reduce(magnitudes), np.fmax.reduce(magnitudes)
    beyond = (magnitudes < buses.vm_min) | (magnitudes > buses.vm_max)
    movers = np.argsort(-np.nan_to_num(highest - lowest, nan=-1), kind="stable")[:4]
    return Table(
        "Buses",
        [
            Column("bus", "Bus", buses.id),
            Column("name", "Name", buses.name),
            Column("lowest_vm_pu", "Lowest voltage", lowest, "pu", ".4f"),
            Column("highest_vm_pu", "Highest voltage", highest, "pu", ".4f"),
            Column("beyond_limits", "Snapshots beyond a limit", beyond.sum(axis=0)),
            Column("unknown", "Snapshots unknown", np.isnan(magnitudes).sum(axis=0)),
            Column("plotted", "Plotted", np.isin(buses.id, plotted or buses.id[movers])),
        ],
    )
