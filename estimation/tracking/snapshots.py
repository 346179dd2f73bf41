"""Each snapshot estimated from its own readings alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import chdtri

from estimation.arrays import Bools, Floats
from estimation.estimators.estimator import Estimator
from estimation.estimators.result import Estimate, details_of, fit_of
from estimation.measurements.screening import Ignored, explain_ignored
from estimation.network.model import Network
from estimation.tracking.series import Series
from estimation.tracking.track import BAD_DATA, SUSPECT, Event, Track

_LAYOUTS_KEPT = 8


@dataclass
class Snapshots:
    """The estimates without the readings that the others show to be bad, which are `removed`.

    `raw_objective` and `raw_freedom` are from before that. The readings are at odds about those
    that are `suspect`, but cannot tell which is wrong; `disputed` is the objective that this
    accounts for. `normalized` is 0 for a reading that the others cannot check.
    """

    track: Track
    raw_objective: Floats
    raw_freedom: Floats
    disputed: Floats
    removed: Bools
    suspect: Bools
    normalized: Floats
    implausible: Bools
    ambiguous: Bools

    @cached_property
    def undisputed(self) -> Floats:
        """The objective of the readings that are neither removed nor suspect; 0 if unknown."""
        return np.maximum(np.nan_to_num(self.track.objective) - self.disputed, 0)

    @cached_property
    def variance_factor(self) -> float:
        """How much more the readings scatter than their sigmas say, and at least 1."""
        tested = self.track.freedom > 0
        ratios = self.undisputed[tested] / chdtri(self.track.freedom[tested], 0.5)
        return max(float(np.median(ratios)), 1.0) if len(ratios) else 1.0

    def record(self, number: int, found: Estimate) -> None:
        track, count = self.track, self.removed.shape[1]
        track.status[number] = found.status
        if found.status not in ("converged", "partial"):
            return
        track.state[number] = np.column_stack([np.radians(found.va_deg), found.vm_pu])
        track.std[number] = np.column_stack([np.radians(found.va_std_deg), found.vm_std_pu])
        track.objective[number], track.freedom[number] = found.objective, found.degrees_of_freedom
        raw = found.before_removal
        self.raw_objective[number], self.raw_freedom[number] = raw.objective, raw.degrees_of_freedom
        self.normalized[number] = np.nan_to_num(found.normalized_residuals)
        self.implausible[number] = not found.plausible
        self.ambiguous[number] = fit_of(found).solution.is_ambiguous
        for suspect in details_of(found).bad_data.suspects:
            meters, removed = suspect.rows[suspect.rows < count], suspect.removable
            removed &= found is not raw
            (self.removed if removed else self.suspect)[number, meters] = True
            self.disputed[number] += 0 if removed else np.nan_to_num(suspect.size) ** 2
            kind = BAD_DATA if removed else SUSPECT
            track.events.append(Event(number, kind, meters, suspect.size))


def estimate_each(network: Network, series: Series, tick: Callable[[int], None]) -> Snapshots:
    """Snapshots with the same meters and sigmas share a prepared structure."""

    @lru_cache(_LAYOUTS_KEPT)
    def prepared(layout: bytes) -> Estimator:
        readings = series.snapshot(number)
        return Estimator(network, readings, bad_data="remove", residual_threshold=series.threshold)

    count, shape = len(series), series.values.shape
    found = Snapshots(
        Track.empty(count, len(network.buses)),
        raw_objective=np.full(count, np.nan),
        raw_freedom=np.zeros(count),
        disputed=np.zeros(count),
        removed=np.zeros(shape, bool),
        suspect=np.zeros(shape, bool),
        normalized=np.zeros(shape),
        implausible=np.zeros(count, bool),
        ambiguous=np.zeros(count, bool),
    )
    ever_used, ignored = np.zeros(shape[1], bool), np.zeros(shape[1], np.int64)
    for number, present in enumerate(series.present):
        tick(number)
        if present.any():
            estimator = prepared(np.where(present, series.sigmas[number], np.inf).tobytes())
            found.record(number, estimate := estimator.solve(series.values[number]))
            ignored[present] = details_of(estimate).ignored[: shape[1]][present]
            ever_used |= present & (ignored == Ignored.NO)
    ignored[~series.present.any(axis=0)] = Ignored.NO_READING
    found.track.warnings += explain_ignored(series.meters, ignored * ~ever_used, series.values[0])
    return found
