"""The `line-stress` study.

After Chen, "Power System State Estimation Using Phasor Measurement Units", section 3.3 and
chapter 4.
"""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Annotated, Any, Literal

import numpy as np

from estimation.arrays import Complexes, Floats
from estimation.estimators.methods.registry import MethodName
from estimation.formats.archive import Arrays
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.simulation import read_meters, true_state
from estimation.measurements.types import Quantity
from estimation.network.loading import Ramp, with_branch, with_transfer
from estimation.network.power_flow import PowerFlow
from estimation.network.state import NetworkState
from estimation.options import Options, option
from estimation.studies.kind import Case, Preset, Progress, StudyKind
from estimation.studies.meaning import (
    TableMeaning,
)
from estimation.studies.report import Report
from estimation.studies.simulation import meters
from estimation.studies.simulation.line_stress_report import report
from estimation.studies.simulation.lines import stressed_lines
from estimation.studies.simulation.options import (
    DISTINCT,
    Counts,
    MeterOptions,
    Methods,
    StressOptions,
    methods_option,
)
from estimation.studies.simulation.outcomes import (
    TRIALS,
    Row,
    as_arrays,
    joined,
    outcome,
)
from estimation.studies.simulation.trials import NO_POWER_FLOW, Trial, Trials, noisy
from estimation.wording import counted, named

# Estimators often go on converging well past the power flow's limit.
_OVERSHOOT = 4
_UNKNOWN = np.full((2, 2), np.nan)


class _Ramp(Options):
    branches: Annotated[list[int], DISTINCT] = option(
        [],
        "Lines",
        "Give the branch ids of the lines to study. If the list is empty, the most heavily loaded "
        "line from a generator to a load is used.",
        max_length=50,
    )
    pmu_counts: Counts = option(
        [],
        "Numbers of added PMUs",
        "Each number gives one curve. If the list is empty, one curve has no PMU and another has "
        "a PMU at every sixth bus.",
        advanced=True,
        max_length=7,
    )
    methods: Methods = methods_option("gauss-newton", "auto")
    voltage_meters: int | None = option(
        None,
        "Number of voltage meters",
        "The network gets this many voltage meters. If it is empty, the existing ones are kept.",
        advanced=True,
        ge=0,
    )
    max_added_mw: float | None = option(
        None,
        "Maximum power added",
        "The added power rises to this value. If it is empty, it rises to four times the limit at "
        "which the power flow has no solution.",
        unit="MW",
        gt=0,
        le=1e9,
    )
    readings: Literal["power-flow", "injections"] = option(
        "power-flow",
        "Readings",
        "power-flow: All measurements follow the power flow up to its limit. After that, only the "
        "injections at the two ends of the line grow. injections: Only those two injections "
        "change.",
    )
    steps: int = option(
        80,
        "Steps",
        "The added power rises to its maximum in this many equal steps.",
        advanced=True,
        ge=1,
        le=1000,
    )


class LineStressOptions(MeterOptions, StressOptions, _Ramp):
    """The fields of the last base come first."""


class LineStress(Trials):
    """Trials run through `shape`: (lines, numbers of PMUs, steps), the last fastest."""

    def __init__(self, case: Case, options: LineStressOptions, _: Progress | None = None) -> None:
        self.options, network = options, case.network
        self.truth = true_state(network)
        self.lines = stressed_lines(network, self.truth, options.branches)
        supplied = np.count_nonzero(~np.isnan(self.truth.vm_pu))
        self.pmu_counts = sorted(options.pmu_counts or [0, max(round(supplied / 6), 1)])
        self.shape = (len(self.lines), len(self.pmu_counts), options.steps + 1)
        super().__init__(case, options.methods, prod(self.shape), options.seed)
        own = meters.own_meters(case, options)
        if options.voltage_meters is not None:
            own = meters.with_voltage_meters(network, own, options.voltage_meters, options)
        self.layouts = [
            meters.with_pmus(network, own, count, options, currents=options.pmu_currents)
            for count in self.pmu_counts
        ]
        step = max(float(abs(network.buses.p_load).sum()) / 4, 1e-3)
        self._ramps = [
            Ramp(partial(with_transfer, network, line.source, line.sink), step)
            for line in self.lines
        ]
        self._flows: dict[tuple[int, float], PowerFlow] = {}

    def estimate_options(self, method: MethodName) -> dict[str, Any]:
        return self.options.of_estimate(method)

    def _place(self, number: int) -> tuple[int, int, float]:
        """A trial's line, its layout, and the power added in per unit."""
        line, layout, step = map(int, np.unravel_index(number - 1, self.shape))
        given, base = self.options.max_added_mw, self.case.network.base_mva
        most = given / base if given else _OVERSHOOT * self._ramps[line].reach
        return line, layout, most * (step / self.options.steps)

    def _flow(self, line: int, power: float) -> PowerFlow:
        if (line, power) not in self._flows:
            self._flows = {key: flow for key, flow in self._flows.items() if key[0] == line}
            self._flows[line, power] = self._ramps[line].power_flow(power)
        return self._flows[line, power]

    def trial(self, number: int) -> Trial:
        line, layout, power = self._place(number)
        ramp, branch = self._ramps[line], self.lines[line].branch
        network = ramp.loaded(power)
        model = with_branch(network, branch, closed=False)
        about = (
            f"{power * network.base_mva:,.5g} MW added, branch {network.branches.id[branch]} "
            f"wrongly out, {counted(self.pmu_counts[layout], 'PMU')}"
        )
        flowing = min(power, ramp.reach) if self.options.readings == "power-flow" else 0.0
        if not (flow := self._flow(line, flowing)).converged:
            return Trial(model, None, about, None, NO_POWER_FLOW)
        more = network.scheduled_injection() - ramp.loaded(flowing).scheduled_injection()
        exact = _with_more_injected(read_meters(network, self.layouts[layout], flow), more)
        truth = self._flow(line, power).voltage if power <= ramp.reach else None
        exact = exact.replace(true_voltage=truth)
        return Trial(model, noisy(exact, self.random(number)), about, (line, layout))

    def compute(self, number: int, progress: Progress) -> Arrays:
        return as_arrays([row for n in self.numbers(number, progress) for row in self._rows(n)])

    def _rows(self, number: int) -> list[Row]:
        (line, _, power), trial = self._place(number), self.trial(number)
        ramp, base = self._ramps[line], trial.network.base_mva
        ends = [self.lines[line].source, self.lines[line].sink]

        def at_ends(state: NetworkState | None) -> Floats:
            return np.array([state.vm_pu[ends], state.va_deg[ends]]) if state else _UNKNOWN

        true_vm, true_va = at_ends(self._flow(line, power) if power <= ramp.reach else None)
        shared = {"added_mw": power * base, "limit_mw": ramp.limit * base}
        shared |= {"true_vm_pu": true_vm, "true_va_deg": true_va}
        rows = []
        for method in self.methods:
            result = self.estimate(trial, method)
            vm, va = at_ends(result)
            rows.append(
                outcome(number, trial, method, result) | shared | {"vm_pu": vm, "va_deg": va}
            )
        return rows

    def combine(self, results: Sequence[Arrays], progress: Progress) -> Report:
        warnings = meters.meter_warnings(self.case, self.options)
        own = self.layouts[0]
        metered = own.buses[(own.quantities == Quantity.P) & (own.branches == NO_BRANCH)]
        ends = np.setdiff1d([(line.source, line.sink) for line in self.lines], metered)
        if len(ends):
            buses = named("bus", self.case.network.buses.id[ends])
            warnings.append(
                f"No meter reads the injection at {buses}, which hides the error there."
            )
        shape = (*self.shape, len(self.methods))
        rows = joined(results)
        return report(self.case.network, self.lines, self.pmu_counts, shape, rows, warnings)


def _with_more_injected(exact: MeasurementSet, more: Complexes) -> MeasurementSet:
    """The injection meters read `more`, which is by bus, and the other meters stay as they are."""
    added = more[exact.buses] * (exact.branches == NO_BRANCH)
    kinds = [exact.quantities == Quantity.P, exact.quantities == Quantity.Q]
    return exact.replace(values=exact.values + np.select(kinds, [added.real, added.imag]))


def check(case: Case, options: LineStressOptions) -> None:
    study = LineStress(case, options)
    for layout in study.layouts:
        study.check_methods(read_meters(case.network, layout, study.truth))


_CHENS_LINES = [158, 90, 19, 137, 6, 12, 23, 55, 103, 125]
_CHENS_METERS = {"voltage_meters": 20, "pmu_counts": [0, 20]}

_TABLES = {
    "limits": TableMeaning(keys=("branch", "pmus", "method"), not_subtracted=("trial",)),
    "trials": TRIALS,
}

KIND = StudyKind(
    name="line-stress",
    title="Line stress",
    description="Ever more power over a line that the model omits, until the estimator gives out.",
    options=LineStressOptions,
    measurements="optional",
    run=LineStress,
    check=check,
    presets={
        "few-voltages": Preset(
            "One voltage meter",
            "The voltage magnitudes are poorly measured until PMUs are added.",
            {"voltage_meters": 1},
        ),
        "chen-98-100": Preset(
            "Line 98-100 of IEEE 118",
            "Chen's example, with his 20 voltage meters.",
            {"branches": [158], **_CHENS_METERS},
        ),
        "chen-ten-lines": Preset(
            "Ten lines of IEEE 118",
            "The lines of Chen's table 4.2.",
            {
                "branches": _CHENS_LINES,
                "readings": "injections",
                "max_added_mw": 6000,
                **_CHENS_METERS,
            },
        ),
    },
    tables=_TABLES,
)
