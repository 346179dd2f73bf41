"""Readings as a table with a row for each time and a column for each meter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from estimation.arrays import Bools, Complexes, Floats, Ints
from estimation.formats.measurements.times import elapsed
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.screening import has_reading
from estimation.measurements.simulation import place_names
from estimation.network.model import Network
from estimation.solver.covariance import FALSE_ALARM_RATE


@dataclass(frozen=True)
class Series:
    """`values` and `sigmas` are (snapshots, meters), with a NaN value where a meter is silent.

    `elapsed` is the time since the first snapshot, in `unit` ("" if that is not known). A simulated
    series keeps its `true_voltage`, (snapshots, buses).
    """

    meters: MeasurementSet
    values: Floats
    sigmas: Floats
    labels: tuple[str, ...]
    elapsed: Floats
    unit: str
    true_voltage: Complexes | None = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def present(self) -> Bools:
        return ~np.isnan(self.values)

    @cached_property
    def usual_step(self) -> float:
        return float(np.median(np.diff(self.elapsed)))

    @cached_property
    def periods(self) -> Floats:
        """The usual time between each meter's readings; the whole series for one that read once."""
        times = (self.elapsed[reads] for reads in self.present.T)
        return np.array([np.median(np.diff(t)) if len(t) > 1 else self.elapsed[-1] for t in times])

    @cached_property
    def threshold(self) -> float:
        """What the largest normalised residual exceeds in one sound series in a hundred."""
        return float(-ndtri(FALSE_ALARM_RATE / max(int(self.present.sum()), 1) / 2))

    def snapshot(self, number: int) -> MeasurementSet:
        return self.meters.replace(values=self.values[number], sigmas=self.sigmas[number])

    def first_readings(self, usable: Bools) -> MeasurementSet:
        """Each meter with the first of its readings that is `usable`, (snapshots, meters)."""
        at = usable.argmax(axis=0), np.arange(len(self.meters))
        values = np.where(usable[at], self.values[at], np.nan)
        return self.meters.replace(values=values, sigmas=self.sigmas[at])


def identify_meters(rows: MeasurementSet) -> tuple[Ints, Bools]:
    """The meter of each row, numbered as they first appear, and whether the row's id names it.

    An id names a meter if it recurs. Rows alike in type, place and name are one meter at different
    times, and different meters, in the file's order, at one time.
    """
    seen: dict[str, int] = {}
    name = np.array([seen.setdefault(one, len(seen)) for one in rows.ids.tolist()])
    is_named = np.bincount(name)[name] > 1
    alike = _numbered(rows.quantities, rows.buses, rows.branches + 1, (name + 1) * is_named)
    together = _numbered(alike, rows.snapshots)
    order = np.argsort(together, kind="stable")
    repeat = np.empty_like(order)
    repeat[order] = np.arange(len(rows)) - np.searchsorted(together[order], together[order])
    _, first, meter = np.unique(_numbered(alike, repeat), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[meter], is_named


def _numbered(first: Ints, *others: Ints) -> Ints:
    """A number for each distinct combination of these columns, none of which is negative."""
    for column in others:
        first = np.unique(first * (column.max() + 1) + column, return_inverse=True)[1]
    return first


def as_series(network: Network, rows: MeasurementSet) -> Series:
    """The series that a measurement set with several times holds."""
    meter, is_named = identify_meters(rows)
    first = np.unique(meter, return_index=True)[1]
    meters = rows.take(first).replace(snapshots=0, times=(), warnings=(), true_voltage=None)
    types = np.strings.upper(types_of(meters).name) + " "
    places = types + place_names(network, meters.buses, meters.branches)
    shape, read = (len(rows.times), len(meters)), has_reading(rows.values, rows.sigmas)
    values, sigmas = np.full(shape, np.nan), np.full(shape, np.inf)
    at = rows.snapshots[read], meter[read]
    values[at], sigmas[at] = rows.values[read], rows.sigmas[read]
    unread = ("The times are neither dates nor numbers, so they are taken as evenly spaced.",)
    clock = elapsed(rows.times)
    since_first, unit = clock or (np.arange(shape[0], dtype=float), "")
    return Series(
        meters.replace(ids=np.where(is_named[first], meters.ids, places)),
        values,
        sigmas,
        rows.times,
        since_first,
        unit,
        warnings=() if clock else unread,
    )
