"""The trials of the `divergence` study: every layout of meters, wrong branch, draw and load."""

from functools import cached_property, partial
from itertools import product
from math import floor, log10, prod
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from estimation.arrays import Floats, Ints
from estimation.estimators.methods.registry import MethodName
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.simulation import read_meters
from estimation.network.bridges import bridges
from estimation.network.loading import Ramp, with_branch, with_more_load
from estimation.network.model import Network
from estimation.network.power_flow import PowerFlow, power_flow
from estimation.network.topology import Topology
from estimation.options import Options, option
from estimation.studies.kind import Case
from estimation.studies.simulation import meters
from estimation.studies.simulation.options import (
    DISTINCT,
    Counts,
    MeterOptions,
    Methods,
    StressOptions,
    methods_option,
    refuse,
)
from estimation.studies.simulation.trials import ISLANDED, NO_POWER_FLOW, Trial, Trials, noisy
from estimation.wording import counted

MAX_LAYOUTS = 14
_USUAL_LOAD_COUNT = 12

Setting = Literal["own", "chen-1", "chen-2", "chen-3", "chen-4"]


class _Sweep(Options):
    loads: Annotated[list[Annotated[float, Field(gt=-100, le=1e6)]], DISTINCT] = option(
        [],
        "Load added",
        "The load is increased by each of these percentages in turn. If the list is empty, twelve "
        "steps lead up to the loadability limit of the power flow.",
        unit="%",
        max_length=500,
    )
    errors: Literal["all", "none"] | Annotated[int, Field(ge=1)] = option(
        "all",
        "Topology errors",
        "In each trial, one branch has the wrong status in the model. Give a number of branches "
        "to choose at random, or one of these words. all: Every branch is tried in turn. none: "
        "The model is correct.",
    )
    error_kind: Literal["wrongly-out", "wrongly-in"] = option(
        "wrongly-out",
        "Kind of error",
        "wrongly-out: A branch that is in service is out of service in the model. wrongly-in: A "
        "branch that is out of service is in service in the model.",
    )
    methods: Methods = methods_option("gauss-newton", "auto")
    settings: Annotated[list[Setting], DISTINCT] = option(
        ["own"],
        "Sigma settings",
        "own: The meters come from the measurement set or the meter plan. chen-1 to chen-4: Every "
        "bus has a voltage phasor and P and Q injection measurements, with the sigmas of Chen's "
        "table 2.1.",
        advanced=True,
        min_length=1,
    )
    voltage_meters: Counts = option(
        [],
        "Numbers of voltage meters",
        "Each number gives one curve. If the list is empty, the existing voltage meters are kept.",
        advanced=True,
    )
    pmu_counts: Counts = option(
        [0], "Numbers of added PMUs", "Each number gives one curve.", advanced=True, min_length=1
    )
    load_bus: int | None = option(
        None,
        "Only the load at bus",
        "Only the load at this bus is increased, and the reference bus supplies it. If it is "
        "empty, all loads and all active power generation are increased.",
        advanced=True,
    )
    repeats: int = option(
        1,
        "Draws of noise",
        "Each combination of load and topology error is tried this many times, with new noise.",
        advanced=True,
        ge=1,
    )
    condition_numbers: bool = option(
        True,
        "Condition numbers",
        "The condition number is computed for every trial that converges.",
        advanced=True,
    )
    traced_trial: int | None = option(
        None,
        "Traced trial",
        "The iterations of the trial with this number are plotted. If it is empty, the first "
        "trial that diverges is plotted.",
        advanced=True,
        ge=1,
    )


class DivergenceOptions(MeterOptions, StressOptions, _Sweep):
    """The fields of the last base come first."""


class Layout(NamedTuple):
    label: str
    setting: str
    voltage_meters: int | None
    pmus: int
    meters: MeasurementSet


class Sweep(Trials):
    """Trials run through `shape`: (layouts, branches, draws, loads), the last fastest.

    The first of `branches` is `NO_BRANCH`, the trial without an error.
    """

    def __init__(self, case: Case, options: DivergenceOptions) -> None:
        self.options, self.network = options, case.network
        self._topology = Topology(case.network)
        voltage_counts: list[int | None] = [*options.voltage_meters] or [None]
        layouts = list(product(options.settings, voltage_counts, options.pmu_counts))
        if len(layouts) > MAX_LAYOUTS:
            cause = f"with the numbers of meters they make {len(layouts)} layouts"
            refuse("settings", f"{cause}, and the limit is {MAX_LAYOUTS}")
        candidates = self._candidates()
        errors = options.errors
        count = errors if isinstance(errors, int) else len(candidates) * (errors == "all")
        loads = len(options.loads) or _USUAL_LOAD_COUNT
        self.shape = (len(layouts), count + 1, options.repeats, loads)
        super().__init__(case, options.methods, prod(self.shape), options.seed)
        if (options.traced_trial or 1) > self.trial_count:
            refuse("traced_trial", f"the study has only {counted(self.trial_count, 'trial')}")
        self.branches = np.append(NO_BRANCH, self._sample(candidates, count))
        self.layouts = [self._layout(*layout) for layout in layouts]
        self.ramp = Ramp(partial(with_more_load, case.network, bus=self._load_bus()), 100.0)
        self._truths: dict[float, tuple[Network, PowerFlow]] = {}
        self._readings: dict[tuple[int, float], MeasurementSet] = {}
        self._splitting = set(np.flatnonzero(bridges(self._topology)).tolist())

    @cached_property
    def loads(self) -> Floats:
        if self.options.loads:
            return np.sort(self.options.loads)
        reach, steps = self.ramp.reach, _USUAL_LOAD_COUNT - 1
        unit = 10.0 ** (floor(log10(reach or 1)) - 2)
        round_step = float(f"{reach / steps:.2g}")
        return np.append(round_step * np.arange(steps), reach // unit * unit).round(9)

    def estimate_options(self, method: MethodName) -> dict[str, Any]:
        return self.options.of_estimate(method)

    def trial(self, number: int) -> Trial:
        layout, error, _, step = map(int, np.unravel_index(number - 1, self.shape))
        branch, load = int(self.branches[error]), float(self.loads[step])
        model, exact = self._without_error(layout, load)
        about = f"load {load:+g}%"
        if branch != NO_BRANCH:
            wrongly_in = self.options.error_kind == "wrongly-in"
            if wrongly_in and exact is not None:
                exact = self._read_without(branch, layout, load)
            model = with_branch(model, branch, closed=wrongly_in)
            about += f", branch {model.branches.id[branch]} wrongly {'in' if wrongly_in else 'out'}"
        if len(self.layouts) > 1:
            about += f", {self.layouts[layout].label}"
        if exact is None:
            splits = self._truths[load][1].converged and branch in self._splitting
            return Trial(model, None, about, None, ISLANDED if splits else NO_POWER_FLOW)
        skipped = ISLANDED if branch in self._splitting else ""
        return Trial(model, noisy(exact, self.random(number)), about, (layout, branch), skipped)

    def _without_error(self, layout: int, load: float) -> tuple[Network, MeasurementSet | None]:
        if load not in self._truths:
            self._truths[load] = self.ramp.loaded(load), self.ramp.power_flow(load)
        network, truth = self._truths[load]
        if truth.converged and (layout, load) not in self._readings:
            self._readings[layout, load] = read_meters(network, self.layouts[layout].meters, truth)
        return network, self._readings.get((layout, load))

    def _read_without(self, branch: int, layout: int, load: float) -> MeasurementSet | None:
        intact, intact_flow = self._truths[load]
        network = with_branch(intact, branch, closed=False)
        truth = power_flow(network, start=intact_flow.voltage)
        return read_meters(network, self.layouts[layout].meters, truth) if truth.converged else None

    def _candidates(self) -> Ints:
        """The live branches. One that the file has out of service can be wrongly in, too."""
        topology, table = self._topology, self.network.branches
        supplied = topology.island_has_source[topology.island_of_bus][topology.ends.bus].all(axis=0)
        if self.options.error_kind == "wrongly-out":
            supplied &= table.from_closed & table.to_closed
        if self.options.errors != "none" and not supplied.any():
            refuse("errors", "the network has no live branch")
        return np.flatnonzero(supplied)

    def _sample(self, candidates: Ints, count: int) -> Ints:
        """No branch is drawn again before all have been."""
        return np.sort(np.resize(self.random(0).permutation(candidates), count))

    def _load_bus(self) -> int | None:
        if (bus := self.options.load_bus) is None:
            return None
        buses, position = self.network.buses, self.network.bus_position.get(bus)
        if position is None:
            refuse("load_bus", f"the network has no bus {bus}")
        if not (buses.p_load[position] or buses.q_load[position]):
            refuse("load_bus", f"bus {bus} has no load to raise")
        return position

    def _layout(self, setting: str, voltage_meters: int | None, pmus: int) -> Layout:
        network, options = self.network, self.options
        if setting == "own":
            placed, words = meters.own_meters(self.case, options), ["own meters"]
        else:
            placed, words = meters.chens_meters(network, setting), [setting]
        if len(options.settings) == 1 and (voltage_meters is not None or options.pmu_counts != [0]):
            words = []
        if voltage_meters is not None:
            placed = meters.with_voltage_meters(network, placed, voltage_meters, options)
            words.append(counted(voltage_meters, "voltage meter"))
        if options.pmu_counts != [0]:
            placed = meters.with_pmus(network, placed, pmus, options, currents=options.pmu_currents)
            words.append(counted(pmus, "PMU"))
        if not len(placed):
            refuse("voltage_meters", "that leaves no meter at all")
        return Layout(", ".join(words), setting, voltage_meters, pmus, placed)
