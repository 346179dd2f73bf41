"""The path of an estimate, as users see it."""

from functools import cached_property, partial

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import Method
from estimation.solver.solution import Iterate


class Iteration:
    """One line of an estimate's trace. A start has the number of the line before, and no step.

    `step` is the largest change of a variable that was proposed, in per unit or radians, and
    `step_length` the share of it that was taken. `kind` says how it was found.
    """

    def __init__(self, number: int, iterate: Iterate, method: Method, readings: Floats) -> None:
        self.number, self.kind, self.objective = number, iterate.kind, iterate.objective
        self.step, self.step_length = iterate.step, iterate.length
        self._singular_values = iterate.singular_values or partial(
            method.singular_values, iterate.state, readings
        )

    @cached_property
    def condition_number(self) -> float:
        return condition(*self._singular_values())


def condition(smallest: float, largest: float) -> float:
    return largest / smallest if smallest else np.inf
