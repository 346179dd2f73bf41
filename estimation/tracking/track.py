"""What following a series gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from estimation.arrays import TEXT, Floats, Ints, Texts

BAD_DATA, SUSPECT, UNCONFIRMED = "bad data", "suspect", "unconfirmed"
SUDDEN_CHANGE, DROPOUT, RESTART = "sudden change", "dropout", "restart"


class Event(NamedTuple):
    """`meters` are columns of the series, and `size` is a normalised residual."""

    snapshot: int
    kind: str
    meters: Ints
    size: float = np.nan


@dataclass
class Track:
    """`state` and `std` are (snapshots, buses, 2): radians and per unit, NaN if unknown.

    `objective` and `freedom` are those of the test that each snapshot was put to.
    """

    state: Floats
    std: Floats
    status: Texts
    objective: Floats
    freedom: Ints
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def empty(cls, snapshots: int, buses: int) -> "Track":
        state, std = np.full((2, snapshots, buses, 2), np.nan)
        status = np.full(snapshots, "unobservable", TEXT)
        return cls(state, std, status, np.full(snapshots, np.nan), np.zeros(snapshots, np.int64))
