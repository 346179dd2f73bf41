"""The summary and the verdict of a tracking study."""

from collections import Counter

import numpy as np
from scipy.special import bdtrc, chdtrc

from estimation.estimators.warnings import METER_THE_DIRECTION
from estimation.measurements.functions import MAGNITUDE
from estimation.solver.covariance import FALSE_ALARM_RATE
from estimation.studies.report import Report, Scalar
from estimation.studies.tracking import tables
from estimation.studies.tracking.tables import Tracked, root_mean_square
from estimation.tracking import track as kinds
from estimation.wording import counted, listed, named

# With sudden changes in more than this share of the snapshots, the forecast is of no use.
_RESTLESS = 0.2


def report(tracked: Tracked, memory: float, plotted: list[int], warnings: list[str]) -> Report:
    series, magnitudes = tracked.series, tracked.track.state[..., MAGNITUDE]
    events = Counter(event.kind for event in tracked.events)
    estimated = int(np.isfinite(magnitudes).any(axis=1).sum())
    doubts = _doubts(tracked, events, estimated)
    summary: dict[str, Scalar] = {
        "verdict": _verdict(tracked, events, estimated),
        "outcome": "none" if not estimated else "doubtful" if doubts else "good",
        "method": "kalman" if tracked.filtered else "snapshots",
        "snapshots": len(series),
        "estimated_snapshots": estimated,
        "bad_readings": events[kinds.BAD_DATA],
        "dropouts": sum(len(e.meters) for e in tracked.events if e.kind == kinds.DROPOUT),
        "lowest_vm_pu": np.fmin.reduce(magnitudes, axis=None),
        "highest_vm_pu": np.fmax.reduce(magnitudes, axis=None),
        "residual_threshold": series.threshold,
    }
    if not estimated:
        summary["next_step"] = "Run an observability study to see which meters are missing."
    elif doubts:
        summary["next_step"] = " ".join(doubts)
    if tracked.filtered:
        keep = np.exp(-1 / memory)
        summary |= {"sudden_changes": events[kinds.SUDDEN_CHANGE], "memory": memory}
        summary |= {"holt_alpha": 1 - keep**2, "holt_beta": (1 - keep) / (1 + keep)}
    if series.true_voltage is not None:
        summary |= _accuracy(tracked)
    found = {
        "snapshots": tables.snapshot_table(tracked),
        "events": tables.event_table(tracked),
        "states": tables.state_table(tracked),
        "buses": tables.bus_table(tracked, plotted),
        "meters": tables.meter_table(tracked),
    }
    return Report("tracking", summary, found, [*warnings, *tracked.track.warnings])


def _accuracy(tracked: Tracked) -> dict[str, Scalar]:
    """The filter is compared with the snapshots only where both have an estimate."""
    errors = tracked.errors(tracked.track)
    angle, magnitude = root_mean_square(errors, axis=(0, 1))
    found: dict[str, Scalar] = {"rms_vm_error_pu": magnitude, "rms_va_error_deg": np.degrees(angle)}
    if tracked.filtered:
        alone = tracked.errors(tracked.alone.track)
        own = root_mean_square(errors + 0 * alone, axis=(0, 1))
        other = root_mean_square(alone + 0 * errors, axis=(0, 1))
        angle, magnitude = 100 * own / np.where(other > 0, other, np.nan)
        found |= {"vm_error_ratio_pct": magnitude, "va_error_ratio_pct": angle}
    return found


def _verdict(tracked: Tracked, events: Counter[str], estimated: int) -> str:
    count = len(tracked.series)
    if not estimated:
        why = "diverged" if "diverged" in tracked.track.status else "has too few meters"
        return f"None of the {count:,} snapshots gave an estimate: each {why}."
    some = f"{estimated:,} of {count:,}" if estimated < count else f"all {count:,}"
    nouns = {kinds.SUDDEN_CHANGE: "sudden change", kinds.BAD_DATA: "bad reading"}
    nouns |= {kinds.SUSPECT: "suspect reading", kinds.UNCONFIRMED: "unconfirmed reading"}
    found = listed([counted(events[kind], noun) for kind, noun in nouns.items() if events[kind]])
    nothing = "no bad reading or sudden change" if tracked.filtered else "no bad reading"
    return f"Tracked {some} snapshots, and found {found or nothing}."


def _doubts(tracked: Tracked, events: Counter[str], estimated: int) -> list[str]:
    """A sentence for each reason to use the result with care."""
    count, alone, found = len(tracked.series), tracked.alone, []
    if estimated < count:
        found.append(f"There is no estimate for {counted(count - estimated, 'snapshot')}.")
    buses = tracked.network.buses
    unknown = np.isnan(tracked.track.state).any(axis=2) & buses.in_service
    unknown &= np.isfinite(tracked.track.state[..., MAGNITUDE]).any(axis=1, keepdims=True)
    if unknown.any():
        times = counted(int(unknown.any(axis=1).sum()), "snapshot")
        found.append(
            f"In {times}, some of {named('bus', buses.id[unknown.any(axis=0)])} are unknown."
        )
    if events[kinds.SUSPECT]:
        found.append("The events name suspects among which the wrong reading could not be told.")
    if alone.implausible.any():
        times = counted(int(alone.implausible.sum()), "snapshot")
        found.append(f"In {times} the readings give a state that is not plausible.")
    if alone.ambiguous.any():
        times = counted(int(alone.ambiguous.sum()), "snapshot")
        found.append(f"In {times} the readings allow another state too. {METER_THE_DIRECTION}")
    tested = alone.track.freedom > 0
    rest = alone.undisputed[tested]
    failed = int(np.sum(chdtrc(alone.track.freedom[tested], rest) < FALSE_ALARM_RATE))
    if failed and bdtrc(failed - 1, tested.sum(), FALSE_ALARM_RATE) < FALSE_ALARM_RATE / 10:
        found.append(
            f"Even without bad data the readings disagree in {counted(failed, 'snapshot')}, which "
            "points to a wrong model or sigmas that are too small: run a diagnosis."
        )
    if events[kinds.SUDDEN_CHANGE] > max(_RESTLESS * count, 3):
        found.append("The state moves too fast for the forecast, so use independent snapshots.")
    return found
