"""What every estimation method takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.bad_data.suspects import Suspect
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.network.model import Network
from estimation.solver.covariance import (
    Statistics,
    gain_eigenvalues,
    least_squares_statistics,
    statistics_near_optimum,
)
from estimation.solver.currents.search import DirectionSearch
from estimation.solver.initial_state import InitialState
from estimation.solver.iteration import Limits
from estimation.solver.parameters.fit import ParameterFit
from estimation.solver.plausibility import Plausibility
from estimation.solver.solution import Solution, SolverError


class Method(ABC):
    """Made once for a model that has something observable, then asked to estimate many times.

    A method raises `InputError` from `prepare` or its constructor for input that it cannot use.
    """

    # A few words on it, for lists of methods.
    summary: str
    # Whether it aims at the least objective, without which the chi-square test is void.
    minimises_squares = True
    # Whether it moves on to a lower minimum that the search of flow directions finds.
    seeks_least_minimum = False
    # Whether the option `scaling` affects it.
    scalable = False
    # Whether the parameters' sigmas enter the weights.
    allows_for_parameters = False

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        self.model, self.options = model, options
        self.limits = Limits(options.tolerance, options.max_iterations)

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> Model:
        return Model(network, measurements)

    @cached_property
    def plausibility(self) -> Plausibility:
        return Plausibility(self.model)

    @cached_property
    def initial_state(self) -> InitialState:
        return InitialState(self.model)

    def estimate(self, readings: Floats) -> Solution:
        """`solve`, and where current meters allow other minima, the search for those."""
        solution = self.solve(readings)
        if self.model.has_lone_currents and not solution.failure:
            self._search_flow_directions(solution, readings)
        return solution

    @abstractmethod
    def solve(self, readings: Floats) -> Solution:
        """Estimate the state from the readings by slot. No call depends on an earlier one."""

    def as_least_squares(self, solution: Solution, readings: Floats) -> tuple[Floats, Floats]:
        """Readings and root weights with which plain least squares has about this solution."""
        return readings, self.model.root_weights

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        model = self.model
        return least_squares_statistics(model, solution.state, readings, model.root_weights)

    def prefilter_statistics(self, readings: Floats) -> Statistics | None:
        """Those of a first stage that can test the measurements on its own, if there is one."""
        return None

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        """The smallest and largest singular values of the matrix that is solved at `state`."""
        return gain_eigenvalues(self.model, state, readings, self.model.root_weights)

    def parameter_fit(self, solution: Solution) -> ParameterFit | None:
        """The errors of the parameters, if it estimates them."""
        return None

    def first_stage_suspects(self, solution: Solution) -> Sequence[Suspect]:
        """The gross errors that a first stage found."""
        return ()

    def abandoned(self, solution: Solution) -> Bools | None:
        """The measurements of a part that failed, without which the rest can be estimated."""
        return None

    def _search_flow_directions(self, solution: Solution, readings: Floats) -> None:
        rows = self.as_least_squares(solution, readings)
        search = DirectionSearch(self.model, self.plausibility, *rows)
        better, solution.second, solution.untried = search.around(
            solution.state, self.limits, self.seeks_least_minimum
        )
        if better:
            solution.state, solution.trace = better.state, better.trace
            solution.warnings += better.warnings
            for safeguard in (*better.safeguards, "other flow direction"):
                solution.note(safeguard)


class StartsAnywhere(Method):
    """A method that the option `start` applies to."""

    def solve(self, readings: Floats) -> Solution:
        if self.options.start == "flat":
            state, start = self.model.flat_state(), "flat start"
        elif self.options.start == "fit":
            state, start = self.initial_state(readings), "linear fit"
        else:
            state, start = self.own_start(readings)
        return self.solve_from(state, readings, start)

    def own_start(self, readings: Floats) -> tuple[Floats, str]:
        """The state that it starts from by default, and its name in the trace."""
        return self.initial_state(readings), "linear fit"

    @abstractmethod
    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        """Iterate from `state`, which `start` names in the trace."""


class StagedMethod(Method):
    """A method whose stages add to one solution, and which ends at the first that fails."""

    def solve(self, readings: Floats) -> Solution:
        solution = Solution(np.zeros(self.model.held.shape))
        try:
            self.run_stages(solution, readings)
        except SolverError as error:
            solution.failure = error.failure
        return solution

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        model = self.model
        return statistics_near_optimum(model, solution.state, readings, model.root_weights)

    @abstractmethod
    def run_stages(self, solution: Solution, readings: Floats) -> None:
        """Set the solution's state and add to its trace, or raise `SolverError`."""
