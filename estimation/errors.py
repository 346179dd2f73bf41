"""How the engine refuses input, and why an estimate can fail."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with the input: where it is, and why it cannot be used.

    Attributes:
        place: Where it is, in words, such as "scada.csv, row 12, column sigma" or "branch 7".
        cause: What is wrong there.
        row: The number of the row or line, if the input has any.
        column: The name of the column or of the option, if there is one.
    """

    place: str
    cause: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


class InputError(ValueError):
    """The input cannot be used. The message has one line for each problem.

    Attributes:
        problems: A `Problem` for everything that was found to be wrong.
    """

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = [problems] if isinstance(problems, Problem) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def option_problem(name: str, cause: str) -> Problem:
    """Forms show it beside the option's field."""
    return Problem(f"option {name}", cause, column=name)


class FailureReason(StrEnum):
    """Why usable input gave no estimate. Each member equals its text, as JSON shows it."""

    # The measurements determine no flow at all.
    UNOBSERVABLE = "unobservable"
    # The state was still moving after `max_iterations`.
    ITERATION_LIMIT = "iteration_limit"
    # No step lowered the objective, although the state had not converged.
    NO_DESCENT = "no_descent"
    # The equations were singular, or too ill-conditioned, in floating-point arithmetic.
    ILL_CONDITIONED = "ill_conditioned"
    # The steps grew without bound.
    UNBOUNDED = "unbounded"
    # No state satisfies all the equality constraints.
    CONTRADICTORY_CONSTRAINTS = "contradictory_constraints"
    # Some readings are so wrong that the method cannot go on, or finds no physical state.
    GROSS_ERRORS = "gross_errors"
    # With the method multi-area: no area could be estimated on its own.
    AREA_FAILED = "area_failed"
    # The method's linear programs were not solved within `time_limit`.
    TIME_LIMIT = "time_limit"
