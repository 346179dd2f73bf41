"""A series of readings simulated from a load curve."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.interpolate import CubicSpline

from estimation.arrays import Bools, Complexes, Floats
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.simulation import read_meters, true_state, with_errors
from estimation.measurements.types import MEASUREMENT_TYPES
from estimation.network.loading import with_more_load, with_scaled_loads
from estimation.network.power_flow import COLLAPSED, PowerFlow, power_flow
from estimation.options import Options, option
from estimation.studies.kind import Case
from estimation.studies.simulation import meters
from estimation.studies.simulation.options import MeterOptions, refuse, seed_option
from estimation.tracking.series import Series
from estimation.wording import counted, listed, named

MAX_SNAPSHOTS = 20_000
_GROSS_SIGMAS = 20.0
_BUSES_A_PMU = 4
_MAX_PLANTED_NAMED = 20


class _Curve(Options):
    load_curve: list[Annotated[float, Field(gt=0, le=1000)]] = option(
        [86, 80, 84, 94, 97, 96, 100, 96, 86],
        "Load curve",
        "These are the levels of load and generation, in percent of those in the network file. "
        "They are evenly spaced in time, and joined by a smooth curve. This option and the "
        "following ones are used only when there is no recorded time series.",
        unit="%",
        min_length=1,
        max_length=MAX_SNAPSHOTS,
    )
    hours: float = option(
        24.0,
        "Duration",
        "The simulated series covers this much time.",
        unit="h",
        advanced=True,
        ge=1e-3,
        le=1e5,
    )
    snapshots: int = option(
        288,
        "Snapshots",
        "The simulated series has this many snapshots, evenly spaced in time.",
        ge=2,
        le=MAX_SNAPSHOTS,
    )
    step: float = option(
        0.0,
        "Load step",
        "The load changes suddenly by this much, halfway through the series.",
        unit="%",
        gt=-100,
        le=1000,
    )
    step_bus: int | None = option(
        None,
        "Bus of the step",
        "The load step occurs only at this bus. If it is empty, all load and generation change.",
        advanced=True,
    )
    wander: float = option(
        0.0,
        "Random load variation",
        "Each load also follows its own random walk, with this standard deviation after one hour.",
        unit="%",
        advanced=True,
        ge=0,
        le=50,
    )
    gross_errors: int = option(
        0,
        "Gross errors",
        "This many readings, chosen at random, get an error of 20 standard deviations.",
        ge=0,
        le=1000,
    )
    dropouts: float = option(
        0.0,
        "Dropouts",
        "This percentage of the meters stop reporting, each for a tenth of the time.",
        unit="%",
        ge=0,
        le=100,
    )
    scada_every: int = option(
        1,
        "Snapshots per SCADA scan",
        "SCADA meters report once in this many snapshots. In between, only the PMUs report. If "
        "there are no PMUs, every fourth bus gets one.",
        advanced=True,
        ge=1,
        le=MAX_SNAPSHOTS,
    )
    seed: int = seed_option()


class ScenarioOptions(MeterOptions, _Curve):
    """The fields of the last base come first."""


class Scenario:
    def __init__(self, case: Case, options: ScenarioOptions) -> None:
        self._network, self._options = case.network, options
        self._warnings = meters.meter_warnings(case, options)
        self.meters = self._with_pmus(meters.own_meters(case, options))
        self._share = np.arange(options.snapshots) / options.snapshots
        self._load = _load_curve(options.load_curve, self._share)
        self._stepped = (self._share >= 0.5) & bool(options.step)
        position = self._network.bus_position
        if options.step_bus is not None and options.step_bus not in position:
            refuse("step_bus", f"the network has no bus {options.step_bus}")
        self._step_bus = None if options.step_bus is None else position[options.step_bus]

    def _with_pmus(self, own: MeasurementSet) -> MeasurementSet:
        if self._options.scada_every == 1 or _is_pmu(own).any():
            return own
        network = self._network
        buses = meters.spread_buses(network, len(network.buses) // _BUSES_A_PMU or 1, "scada_every")
        self._warnings.append(f"PMUs were added at {named('bus', network.buses.id[buses])}.")
        return own.extend(meters.pmu_meters(network, buses, self._options, currents=True))

    def check(self) -> None:
        """Refuse a curve whose extremes the network cannot carry."""
        true_state(self._network)
        if self._load.min() <= 0:
            refuse("load_curve", "joined smoothly, it falls to zero; give more points")
        for part in map(np.flatnonzero, (~self._stepped, self._stepped)):
            if len(part):
                self._flow(part[self._load[part].argmin()])
                self._flow(part[self._load[part].argmax()])

    def _flow(
        self, number: int, factors: Floats | None = None, start: Complexes | None = None
    ) -> PowerFlow:
        network = with_more_load(self._network, self._load[number] - 100)
        if self._stepped[number]:
            network = with_more_load(network, self._options.step, self._step_bus)
        if factors is not None:
            network = with_scaled_loads(network, factors)
        flow = power_flow(network, start=start)
        if not (flow.converged and np.nanmin(flow.vm_pu) > COLLAPSED):
            blamed = "step" if self._stepped[number] else "load_curve"
            cause = f"the power flow has no solution at snapshot {number + 1:,}"
            cause += f", where the curve is at {self._load[number]:.0f}%"
            refuse(blamed if factors is None else "wander", cause)
        return flow

    def simulate(self, tick: Callable[[int], None]) -> Series:
        options, count = self._options, self._options.snapshots
        walk, noise, silence, gross = np.random.default_rng(options.seed).spawn(4)
        seconds = self._share * options.hours * 3600
        labels = _labels(seconds)
        present = self._present(silence)
        errors = noise.standard_normal(present.shape)
        self._plant(errors, present & (self.meters.sigmas > 0), labels, gross)
        drift, spread = np.zeros(len(self._network.buses)), options.wander / 100
        values, voltages = np.empty(present.shape), list[Complexes]()
        for number in range(count):
            tick(number)
            factors = np.exp(drift) if spread else None
            truth = self._flow(number, factors, voltages[-1] if voltages else None)
            exact = read_meters(self._network, self.meters, truth)
            values[number] = with_errors(exact, errors[number]).values
            voltages.append(truth.voltage)
            drift += spread * np.sqrt(options.hours / count) * walk.standard_normal(len(drift))
        if options.step:
            at = labels[self._stepped.argmax()]
            self._warnings.append(f"A load step of {options.step:+g}% was planted at {at}.")
        values[~present] = np.nan
        sigmas = np.broadcast_to(self.meters.sigmas, values.shape)
        truths, warnings = np.array(voltages), tuple(self._warnings)
        return Series(self.meters, values, sigmas, labels, seconds, "s", truths, warnings)

    def _present(self, random: np.random.Generator) -> Bools:
        options, count = self._options, self._options.snapshots
        scans = np.arange(count) % options.scada_every == 0
        present = scans[:, None] | _is_pmu(self.meters) | (self.meters.sigmas == 0)
        silent, length = round(options.dropouts / 100 * len(self.meters)), max(count // 10, 1)
        for meter in random.choice(len(self.meters), silent, replace=False):
            start = random.integers(1, count - length + 1)
            present[start : start + length, meter] = False
        return present

    def _plant(
        self, errors: Floats, among: Bools, labels: tuple[str, ...], random: np.random.Generator
    ) -> None:
        readings, count = np.flatnonzero(among), self._options.gross_errors
        if count > len(readings):
            refuse("gross_errors", f"the series has only {counted(len(readings), 'reading')}")
        wrong = np.sort(random.choice(readings, count, replace=False))
        errors.flat[wrong] = _GROSS_SIGMAS * random.choice([-1, 1], count)
        places = zip(*np.divmod(wrong, len(self.meters)), strict=True)
        if names := [f"{self.meters.ids[meter]} at {labels[number]}" for number, meter in places]:
            planted = listed(names, _MAX_PLANTED_NAMED)
            self._warnings.append(f"Gross errors were planted in {planted}.")


def _is_pmu(layout: MeasurementSet) -> Bools:
    """Angles and current phasors, and the best magnitude meter at the place of each angle."""
    quantity = layout.quantities
    found = types_of(layout).needs_clock
    place = layout.buses * (layout.branches.max() + 2) + layout.branches
    by_sigma = np.argsort(layout.sigmas, kind="stable")
    for magnitude in (entry for entry in MEASUREMENT_TYPES if entry.part == "magnitude"):
        angles = place[quantity == magnitude.partner]
        beside = (quantity == magnitude.quantity) & np.isin(place, angles)
        rows = by_sigma[beside[by_sigma]]
        found[rows[np.unique(place[rows], return_index=True)[1]]] = True
    return found


def _load_curve(points: list[float], share: Floats) -> Floats:
    if len(points) == 1:
        return np.full(len(share), points[0], float)
    ends = "periodic" if points[0] == points[-1] else "natural"
    return CubicSpline(np.linspace(0, 1, len(points)), points, bc_type=ends)(share)


def _labels(seconds: Floats) -> tuple[str, ...]:
    """Hours and minutes since the start, with seconds as fine as the snapshots need."""
    step = seconds[1]
    digits = 0 if np.isclose(step, round(step)) or step > 10 else int(2 - np.log10(step))
    labels = []
    for moment in seconds.round(digits):
        minutes, rest = divmod(moment, 60)
        tail = f":{rest:0{digits + 2 + bool(digits)}.{digits}f}" if round(step, 6) % 60 else ""
        labels.append(f"{minutes // 60:02.0f}:{minutes % 60:02.0f}{tail}")
    return tuple(labels)
