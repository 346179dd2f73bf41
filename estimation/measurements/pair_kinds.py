"""What the kinds of pair in `functions.py` have in common.

Each function takes `Pairs.kind`, and answers for every pair. `used` is (pairs, 2), and marks the
channels that hold a measurement.
"""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Bools
from estimation.measurements.functions import ANGLE, CURRENT, PHASOR, POLAR, POWER, VOLTAGE

Kinds = NDArray[np.uint8]


def reads_voltage_or_power(kind: Kinds) -> Bools:
    return (kind == VOLTAGE) | (kind == POWER)


def reads_current(kind: Kinds) -> Bools:
    """Whether the pair reads a current, in rectangular or in polar form."""
    return (kind == CURRENT) | reads_polar_current(kind)


def reads_polar_current(kind: Kinds) -> Bools:
    """Whether the pair's channels are the magnitude and the angle of a current."""
    return (kind == POLAR) | (kind == PHASOR)


def is_ammeter(kind: Kinds, used: Bools) -> Bools:
    """Whether the pair reads the magnitude of a current without its angle."""
    return (kind == POLAR) & used[:, 0] & ~used[:, 1]


def reads_current_phasor(kind: Kinds, used: Bools) -> Bools:
    """Whether the pair reads a current against a synchronised clock, as an ammeter does not."""
    return reads_current(kind) & (used[:, 1] | (used[:, 0] & (kind != POLAR)))


def reads_phasor(kind: Kinds, used: Bools) -> Bools:
    """Whether the pair reads a voltage or a current against a synchronised clock."""
    return reads_current_phasor(kind, used) | ((kind == VOLTAGE) & used[:, ANGLE])
