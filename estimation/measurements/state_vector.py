"""The one description of what an estimator solves for."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Bools, Floats, Ints
from estimation.linalg.pattern import Pattern, analyse

# The rows of a Jacobian that have entries in blocks of variables: (pair of rows, block), by term.
Terms = tuple[NDArray[np.integer], NDArray[np.integer]]


class Part(Enum):
    """What a run of blocks stands for. The measurement functions read the first two."""

    VOLTAGES = auto()  # of each node: its angle and its magnitude
    SWITCH_CURRENTS = auto()  # of each metered switch, as the voltage behind a fixed admittance
    PARAMETER_ERRORS = auto()  # in units of their sigmas
    TRENDS = auto()  # the change of each node's angle and magnitude in a unit of time


@dataclass(frozen=True, eq=False)
class StateVector:
    """Variables in blocks of two, so that a vector of values has the shape (blocks, 2).

    The node voltages come first, and each further part follows in one run. `held` marks the
    variables that a solver must leave alone: reference angles, what the meters do not determine,
    and the spare half of a block.
    """

    held: Bools
    parts: dict[Part, slice]

    @classmethod
    def of_voltages(cls, held: Bools) -> "StateVector":
        return cls(held, {Part.VOLTAGES: slice(0, len(held))})

    def __len__(self) -> int:
        return len(self.held)

    def with_part(self, part: Part, held: Bools) -> "StateVector":
        """With one more block at the end for each row of `held`."""
        blocks = slice(len(self), len(self) + len(held))
        return StateVector(np.concatenate([self.held, held]), self.parts | {part: blocks})

    def holding(self, held: Bools) -> "StateVector":
        """With further variables held."""
        return StateVector(self.held | held, self.parts)

    def blocks(self, part: Part) -> Ints:
        return np.arange(len(self))[self.parts[part]]

    def part(self, values: Floats, part: Part) -> Floats:
        return values[self.parts[part]]

    def state(self, values: Floats) -> Floats:
        """The part of `values` that the measurement functions read."""
        last = self.parts.get(Part.SWITCH_CURRENTS) or self.parts[Part.VOLTAGES]
        return values[: last.stop]

    def from_state(self, state: Floats) -> Floats:
        """A vector of values with that state, and zero for every further variable."""
        return np.concatenate([state, np.zeros((len(self) - len(state), 2))])

    def pattern(self, groups: Sequence[Terms], pairs: int) -> tuple[Pattern, list[Ints]]:
        """The pattern of a Jacobian with these terms, and the positions of each group's in it."""
        pair, block = (np.concatenate(part).astype(np.int64) for part in zip(*groups, strict=True))
        order = np.argsort(pair, kind="stable")
        start = np.searchsorted(pair[order], np.arange(pairs + 1))
        ends = np.cumsum([len(group[0]) for group in groups])[:-1]
        return analyse(len(self), start, block[order]), np.split(np.argsort(order), ends)
