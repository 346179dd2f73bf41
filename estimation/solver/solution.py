"""What a solver gives: a state, the iterates that led to it, and any failure."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import isnan, nan
from typing import NamedTuple

from estimation.arrays import Bools, Floats
from estimation.errors import FailureReason


class Failure(NamedTuple):
    """Why there is no estimate: `reason` is for programs, and `sentence` for people."""

    reason: FailureReason
    sentence: str


class SolverError(Exception):
    """Ends a solve. Whoever owns the `Solution` catches it, and keeps its `failure` there."""

    def __init__(self, reason: FailureReason, sentence: str) -> None:
        super().__init__(reason, sentence)
        self.failure = Failure(reason, sentence)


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


class SecondSolution(NamedTuple):
    """Another minimum that the readings cannot rule out.

    It lies far outside the standard deviations at `nodes`. Its objective is higher by `excess`.
    """

    nodes: Bools
    excess: float


@dataclass
class Solution:
    """`safeguards` are short phrases for what the method did beyond plain steps.

    `second` and `untried` are what the search of flow directions leaves in doubt: see `Minima`.
    """

    state: Floats
    trace: list[Iterate] = field(default_factory=list)
    failure: Failure | None = None
    safeguards: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    second: SecondSolution | None = None
    untried: Bools | None = None
    # A state that the method has found to be tidy, which then needs no second check.
    checked: Floats | None = None

    @property
    def iterations(self) -> int:
        return len([iterate for iterate in self.trace if not isnan(iterate.step)])

    @property
    def is_ambiguous(self) -> bool:
        """Whether another state fits as well, or may fit better."""
        return self.second is not None or self.untried is not None

    def note(self, safeguard: str) -> None:
        if safeguard not in self.safeguards:
            self.safeguards.append(safeguard)
