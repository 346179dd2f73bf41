"""How the engine refuses input."""

from collections.abc import Iterable
from dataclasses import dataclass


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
