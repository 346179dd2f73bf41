"""How the engine refuses input."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, and why it cannot be used.

    `place` is for people ("scada.csv, row 12, column sigma", "branch 7", "option tolerance").
    `row` and `column` repeat it for programs, where the input has rows and columns.
    """

    place: str
    cause: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


class InputError(ValueError):
    """The input cannot be used. `problems` lists everything found wrong with it."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = [problems] if isinstance(problems, Problem) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def option_problem(name: str, cause: str) -> Problem:
    """Forms show it beside the option's field."""
    return Problem(f"option {name}", cause, column=name)
