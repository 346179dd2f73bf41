"""What every estimation method takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan, nan
from typing import NamedTuple

from estimation.arrays import Bools, Floats
from estimation.bad_data.suspects import Suspect
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.network.model import Network
from estimation.solver.covariance import Statistics, gain_eigenvalues, least_squares_statistics
from estimation.solver.parameter_fit import ParameterFit
from estimation.solver.plausibility import Plausibility
from estimation.wording import counted


class Iterate(NamedTuple):
    """A state on the way to an estimate.

    `step` is the largest change of a variable that the iteration proposed, in per unit or radians,
    and `length` the share of it that was taken. `kind` says how it was found. A start has no step.
    `singular_values` stands in for the method's own, where its stages solve different matrices.
    """

    state: Floats
    objective: float
    kind: str
    step: float = nan
    length: float = nan
    singular_values: Callable[[], tuple[float, float]] | None = None


@dataclass
class Solution:
    """`failure` is a sentence that says why there is no estimate, or empty if there is one.

    `safeguards` are short phrases for what the method did beyond plain steps. `suspects` are the
    gross errors that a first stage found. `abandoned` marks the measurements of a part of the
    network that failed, without which the rest can be estimated.
    """

    state: Floats
    trace: list[Iterate]
    failure: str = ""
    safeguards: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    parameter_fit: ParameterFit | None = None
    suspects: list[Suspect] = field(default_factory=list)
    abandoned: Bools | None = None

    @property
    def iterations(self) -> int:
        return len([iterate for iterate in self.trace if not isnan(iterate.step)])

    def note(self, safeguard: str) -> None:
        if safeguard not in self.safeguards:
            self.safeguards.append(safeguard)


class Method(ABC):
    """Made once for a model that has something observable, then asked to solve many times.

    A method raises `InputError` from `prepare` or its constructor for input that it cannot use.
    """

    # Whether it aims at the least objective, without which the chi-square test is void.
    minimises_squares = True
    # Whether the option `scaling` affects it.
    scalable = False
    # Whether the parameters' sigmas enter the weights.
    allows_for_parameters = False

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        self.model, self.options = model, options

    @cached_property
    def plausibility(self) -> Plausibility:
        return Plausibility(self.model)

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> Model:
        return Model(network, measurements)

    @abstractmethod
    def solve(self, readings: Floats) -> Solution:
        """Estimate the state from the readings by slot. No call depends on an earlier one."""

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        return least_squares_statistics(
            self.model, solution.state, readings, self.model.root_weights
        )

    def prefilter_statistics(self, readings: Floats) -> Statistics | None:
        """Those of a first stage that can test the measurements on its own, if there is one."""
        return None

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        """The smallest and largest singular values of the matrix that is solved at `state`."""
        return gain_eigenvalues(self.model, state, readings, self.model.root_weights)


class StartsAnywhere(Method):
    """A method that the option `start` applies to."""

    @abstractmethod
    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        """Iterate from `state`, which `start` names in the trace."""


def out_of_iterations(trace: list[Iterate], options: EstimatorOptions) -> str:
    """The failure of a method that reached the iteration limit."""
    return (
        f"After {counted(options.max_iterations, 'iteration')} the state was still moving by "
        f"{trace[-1].step:.2g}, against a tolerance of {options.tolerance:g}."
    )
