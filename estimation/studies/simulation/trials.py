"""A study made of numbered trials, each estimated by every one of its methods."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from estimation.errors import InputError, Problem
from estimation.estimators.estimator import Estimator
from estimation.estimators.methods.registry import MethodName
from estimation.estimators.result import Estimate
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.simulation import with_errors
from estimation.network.model import Network
from estimation.studies.kind import Case, Parts, Progress
from estimation.studies.simulation.options import refuse
from estimation.wording import counted

MAX_ESTIMATES = 200_000
MAX_BUS_ESTIMATES = 50_000_000

ISLANDED, NO_POWER_FLOW = "islanded", "no power flow"

# A part takes about a second: this many buses, counting a fixed cost for each estimate.
_PART_BUSES, _FIXED_BUSES = 50_000, 100
_QUICK_METHODS, _SLOWNESS = ("auto", "gauss-newton"), 5


@dataclass(frozen=True)
class Trial:
    """`network` is the estimator's model. There are no measurements without a power flow.

    Trials with equal `structure` differ only in their readings. `skipped` is the status of a
    trial that the study does not estimate.
    """

    network: Network
    measurements: MeasurementSet | None
    about: str
    structure: Hashable
    skipped: str = ""


class Trials(Parts):
    """Trials count from 1. A part's result has a row for each of its trials and each method."""

    def __init__(
        self,
        case: Case,
        methods: Sequence[MethodName],
        trial_count: int,
        seed: int,
        most_bus_estimates: int = MAX_BUS_ESTIMATES,
    ) -> None:
        self.case, self.methods, self.trial_count, self._seed = case, methods, trial_count, seed
        buses = len(case.network.buses)
        _check_size(trial_count * len(methods), buses, most_bus_estimates)
        cost = sum(1 if method in _QUICK_METHODS else _SLOWNESS for method in methods)
        self._each = max(_PART_BUSES // (cost * (buses + _FIXED_BUSES)), 1)
        self.count = ceil(trial_count / self._each)
        self._structure: Hashable = None
        self._estimators: dict[MethodName, Estimator] = {}

    @abstractmethod
    def trial(self, number: int) -> Trial: ...

    @abstractmethod
    def estimate_options(self, method: MethodName) -> dict[str, Any]:
        """The options with which an ordinary estimate repeats a trial."""

    def random(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, number])

    def numbers(self, part: int, progress: Progress) -> Iterator[int]:
        """The trials of a part, with its progress reported before each."""
        numbers = range(1, self.trial_count + 1)[part * self._each : (part + 1) * self._each]
        for done, number in enumerate(numbers):
            progress(done / len(numbers), f"Running {counted(self.trial_count, 'trial')}")
            yield number

    def estimate(self, trial: Trial, method: MethodName) -> Estimate | None:
        """None if the trial is skipped, or the method refuses it."""
        if trial.skipped or trial.measurements is None:
            return None
        if trial.structure != self._structure:
            self._structure, self._estimators = trial.structure, {}
        try:
            if method not in self._estimators:
                options = self.estimate_options(method)
                self._estimators[method] = Estimator(trial.network, trial.measurements, **options)
            return self._estimators[method].solve(trial.measurements.values)
        except InputError:
            return None

    def check_methods(self, exact: MeasurementSet) -> None:
        """Raise `InputError` if a method cannot use these meters even on the right network."""
        for method in self.methods:
            try:
                Estimator(self.case.network, exact, **self.estimate_options(method))
            except InputError as error:
                refuse("methods", f"{method} cannot be used here: {error.problems[0].cause}")


def _check_size(estimates: int, buses: int, most_bus_estimates: int) -> None:
    most = min(MAX_ESTIMATES, most_bus_estimates // buses)
    if estimates > most:
        cause = (
            f"it would make {counted(estimates, 'estimate')}, and the limit on a network of "
            f"{counted(buses, 'bus')} is {most:,}; ask for fewer trials or methods"
        )
        raise InputError(Problem("study", cause))


def noisy(exact: MeasurementSet, random: np.random.Generator) -> MeasurementSet:
    return with_errors(exact, random.standard_normal(len(exact)))
