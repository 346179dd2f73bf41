"""The `monte-carlo` study.

After He, "Extended Weighted Least Squares (EWLS) Estimator Performance Analysis", chapter 4, with
the mean errors of Gómez Quiles, "Factorized Solution of Power System State Estimation".
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from estimation.errors import InputError, Problem
from estimation.estimators.method import StartsAnywhere
from estimation.estimators.methods.registry import METHODS, MethodName
from estimation.estimators.result import fit_of
from estimation.formats.archive import Arrays
from estimation.measurements.simulation import read_meters, true_state
from estimation.network.topology import Topology
from estimation.network.uncertainty import UncertaintyOptions, parameter_share
from estimation.options import Options, option
from estimation.studies.kind import Case, Preset, Progress, StudyKind
from estimation.studies.meaning import (
    TableMeaning,
    largest_first,
)
from estimation.studies.report import Report
from estimation.studies.simulation import meters
from estimation.studies.simulation.calibration import Calibration, moments
from estimation.studies.simulation.options import (
    MeterOptions,
    Methods,
    methods_option,
    refuse,
    seed_option,
)
from estimation.studies.simulation.outcomes import (
    TRIALS,
    as_arrays,
    has_state,
    joined,
    outcome,
    state_errors,
)
from estimation.studies.simulation.trials import Trial, Trials, noisy
from estimation.wording import listed

# Lower than the other studies' limits, since every part keeps sums for every bus.
MAX_BUSES = 10_000
MAX_BUS_ESTIMATES = 10_000_000


class _Draws(Options):
    trials: int = option(
        500,
        "Trials",
        "The estimate is repeated this many times, each time with new random errors.",
        ge=2,
    )
    start: Literal["good", "bad"] = option(
        "good",
        "Start",
        "good: The initial state is a linear fit to the measurements. bad: It is a flat start, "
        "with magnitudes of 1 pu and equal angles.",
    )
    methods: Methods = methods_option("auto")
    bus: int | None = option(
        None,
        "Bus to plot",
        "Give the id of the bus to plot. If it is empty, the bus whose angle is farthest from the "
        "reference angle is plotted.",
    )
    seed: int = seed_option()


class MonteCarloOptions(MeterOptions, UncertaintyOptions, _Draws):
    """The fields of the last base come first."""

    parameter_sigma: float | None = parameter_share(
        "Parameter sigma",
        "In each trial, each r, x and b of the model gets a random error with this standard "
        "deviation, as a fraction of its value. For example, 0.05 is 5%. If it is empty, the "
        "model is exact.",
        advanced=False,
    )


class MonteCarlo(Trials):
    def __init__(self, case: Case, options: MonteCarloOptions, _: Progress | None = None) -> None:
        self.options, network = options, case.network
        if len(network.buses) > MAX_BUSES:
            raise InputError(Problem("study", f"it takes networks of up to {MAX_BUSES:,} buses"))
        super().__init__(case, options.methods, options.trials, options.seed, MAX_BUS_ESTIMATES)
        truth = true_state(network)
        self.exact = read_meters(network, meters.own_meters(case, options), truth)
        self._uncertain = options.uncertain_parameters(network)
        if options.bus is None:
            topology = Topology(network)
            turn = np.radians(truth.va_deg) - topology.no_load_angle[topology.node_of_bus]
            self._bus = int(np.nanargmax(abs(turn)))
        else:
            self._bus = network.bus_position.get(options.bus, -1)
            if self._bus < 0 or np.isnan(truth.vm_pu[self._bus]):
                refuse("bus", f"the network has no supplied bus {options.bus}")

    def estimate_options(self, method: MethodName) -> dict[str, Any]:
        chosen: dict[str, Any] = {"method": method}
        if issubclass(METHODS[method], StartsAnywhere):
            chosen["start"] = "fit" if self.options.start == "good" else "flat"
        if METHODS[method].allows_for_parameters:
            chosen |= self.options.model_dump(include=set(UncertaintyOptions.model_fields))
            chosen["parameter_sigma"] = self.options.parameter_sigma or 0.0
        return chosen

    def trial(self, number: int) -> Trial:
        random = self.random(number)
        measurements = noisy(self.exact, random)
        if not len(self._uncertain.sigmas):
            return Trial(self.case.network, measurements, "noisy readings", "the same")
        about = "noisy readings and parameters"
        return Trial(self._uncertain.draw(random), measurements, about, number)

    def compute(self, number: int, progress: Progress) -> Arrays:
        unknown = np.full((2, len(self.case.network.buses)), np.nan)
        rows, sums = [], np.zeros((len(self.methods), *moments(unknown, unknown).shape))
        for trial_number in self.numbers(number, progress):
            trial = self.trial(trial_number)
            for position, method in enumerate(self.methods):
                result = self.estimate(trial, method)
                errors = reported = unknown
                if result and has_state(result):
                    errors = state_errors(trial, result)
                    reported = np.array([result.vm_std_pu, result.va_std_deg])
                    sums[position] += moments(errors, reported)
                at_bus = {"bus_error": errors[:, self._bus].copy()}
                rows.append(outcome(trial_number, trial, method, result) | at_bus)
        return as_arrays(rows) | {"sums": sums}

    def combine(self, results: Sequence[Arrays], progress: Progress) -> Report:
        progress(0.0, "Drawing up the tables")
        rows = joined(results, [name for name in results[0] if name != "sums"])
        sums = np.sum([part["sums"] for part in results], axis=0)
        correlations = np.array([self._correlation(rows, method) for method in self.methods])
        calibration = Calibration(self.case.network, self._bus, rows, sums, correlations)
        return calibration.report(self._warnings())

    def _correlation(self, rows: Arrays, method: MethodName) -> float:
        """Of the two errors at the bus, as the method's first sound estimate predicts it."""
        sound = (rows["method"] == method) & (rows["status"] != "implausible")
        sound &= ~np.isnan(rows["bus_error"]).any(axis=1)
        if not sound.any():
            return np.nan
        result = self.estimate(self.trial(int(rows["trial"][sound][0])), method)
        assert result is not None
        return fit_of(result).error_correlation(self._bus)

    def _warnings(self) -> list[str]:
        found = meters.meter_warnings(self.case, self.options)
        own = [method for method in self.methods if "start" not in self.estimate_options(method)]
        if own and self.options.start == "bad":
            found.append(f"The bad start does not apply to {listed(own)}, whose start is built in.")
        return found


def check(case: Case, options: MonteCarloOptions) -> None:
    study = MonteCarlo(case, options)
    study.check_methods(study.exact)


_HE = {"trials": 1000, "parameter_sigma": 0.0866}

_TABLES = {
    "calibration": TableMeaning(keys=("method",)),
    "states": TableMeaning(
        keys=("method", "bus"),
        rankings=(largest_first("vm_sampled_std_pu", "the least certain voltages"),),
        at_bus=("method", "vm_sampled_std_pu", "vm_reported_std_pu", "vm_coverage_95"),
    ),
    "trials": TRIALS,
}

KIND = StudyKind(
    name="monte-carlo",
    title="Monte Carlo",
    description="Whether the errors of many estimates are as small as each method says they are.",
    options=MonteCarloOptions,
    measurements="optional",
    run=MonteCarlo,
    check=check,
    presets={
        "parameters": Preset(
            "Uncertain parameters",
            "He's 8.66%: plain least squares against ewls.",
            {**_HE, "methods": ["auto", "ewls"]},
        ),
        "bad-start": Preset(
            "A bad start",
            "The same uncertainty from a flat start, which misleads gwls but not ewls.",
            {**_HE, "methods": ["gwls", "ewls"], "start": "bad"},
        ),
    },
    tables=_TABLES,
)
