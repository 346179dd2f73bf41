"""Critical measurements and critical sets, found exactly in the generic model of `observability`.

The residuals of errors e are r = S e, with the residual sensitivity matrix

    S = I - H inv(H'H) H'

A measurement is critical if its row of S is zero. Two measurements are in the same critical set if
their rows are proportional. The source is Abur and Gómez-Expósito, "Power System State Estimation:
Theory and Implementation", chapter 5.

S is dense, and is never formed. The residuals of three random vectors e give each row a *signature*
of three numbers, which is zero or proportional to another when the row is.
"""

from copy import deepcopy
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.linalg import ldl
from estimation.linalg.arithmetic import MODULAR, PRIME
from estimation.linalg.gain import Gain
from estimation.measurements.functions import PHASOR, POLAR
from estimation.measurements.layout import NO_SLOT
from estimation.measurements.model import Model
from estimation.measurements.observability import generic_jacobian
from estimation.measurements.screening import Ignored
from estimation.measurements.types import type_keys

NO_SET = -1


@dataclass(frozen=True)
class CriticalMeasurements:
    """By measurement. `critical_set` numbers the sets from 0 in the order of their first members.

    Without a critical measurement, less of the state is determined. Without one member of a
    critical set, the others are critical.
    """

    critical: Bools
    critical_set: Ints

    def sets(self) -> list[Ints]:
        """The members of each critical set."""
        members = np.flatnonzero(self.critical_set != NO_SET)
        members = members[np.argsort(self.critical_set[members], kind="stable")]
        return np.split(members, np.cumsum(np.bincount(self.critical_set[members])))[:-1]


# It depends on the layout alone, and costs more than a solve.
_found: WeakKeyDictionary[Model, CriticalMeasurements] = WeakKeyDictionary()


def find_critical(model: Model) -> CriticalMeasurements:
    """The critical measurements and sets of the model. The result is cached for each model."""
    if model not in _found:
        _found[model] = _classify(model)
    return deepcopy(_found[model])


def _classify(model: Model) -> CriticalMeasurements:
    kind, slot = model.pairs.kind, model.layout.slot
    direction = _directions(model)
    fixed = direction == 0
    # A current's magnitude counts only beside its angle, so the angle takes both rows with it.
    fixed[:, 1] |= (kind == PHASOR) & (fixed[:, 0] | (direction[:, 0] == direction[:, 1]))

    counted = np.flatnonzero((model.ignored == Ignored.NO) & (slot != NO_SLOT))
    place, copies = _places(model, counted)
    critical = np.zeros(len(slot), bool)
    critical[counted] = fixed.flat[slot[counted]] & (copies == 1)

    # Two meters of one place are a set if the place is critical, and in no other set.
    twins = (copies == 2) & _critical_places(model, counted, place, direction)
    key = np.where(twins, -1 - place, direction.flat[slot[counted]])
    member = twins | ((copies == 1) & ~critical[counted])
    member &= (kind[slot[counted] // 2] != POLAR) | (slot[counted] % 2 == 1) | twins
    return CriticalMeasurements(critical, _numbered(len(slot), counted[member], key[member]))


def _directions(model: Model) -> Ints:
    """By slot, a number that proportional signatures share; 0 for a signature of zero."""
    jacobian = generic_jacobian(model.topology, model.layout)
    jacobian = model.layout.weighted(jacobian, model.used)
    gain = Gain(model.pattern, model.held, MODULAR)
    gain.factorize(jacobian)
    signature = []
    # Three, because among 100,000 rows one ratio of 31 bits would be met twice by chance.
    for readings in np.random.default_rng(2).integers(1, PRIME, (3, *model.used.shape)):
        ranked = np.zeros(model.held.shape, MODULAR)
        ldl.project(model.pattern, jacobian, readings, ranked)
        state = gain.solve(ranked[model.pattern.rank])
        signature.append((readings - gain.multiply(jacobian, state)) % PRIME)
    first, second = np.array(signature[1:]) * _reciprocals(signature[0]) % PRIME
    return first * PRIME + second


def _reciprocals(numbers: Ints) -> Ints:
    """By Fermat's little theorem, which gives 0 for 0."""
    result = np.ones_like(numbers)
    for bit in f"{PRIME - 2:b}":
        result = result * result % PRIME
        if bit == "1":
            result = result * numbers % PRIME
    return result


def _places(model: Model, counted: Ints) -> tuple[Ints, Ints]:
    """For each counted meter, a number for what it reads, and how many meters read the same."""
    layout = model.layout
    key = type_keys(np.append(layout.site, 0)[layout.slot // 2], model.measurements.quantities)
    if layout.sums is not None:
        key[layout.sums.meter] = -1 - layout.sums.place
    _, place, copies = np.unique(key[counted], return_inverse=True, return_counts=True)
    return place, copies[place]


def _critical_places(model: Model, counted: Ints, place: Ints, direction: Ints) -> Bools:
    """For each counted meter, whether nothing but the meters of its own place checks them."""
    slot = model.layout.slot[counted]
    _, group = np.unique(direction.flat[slot], return_inverse=True)
    places_in_group = np.bincount(np.unique(group * len(slot) + place) // max(len(slot), 1))
    alone_in_group = (places_in_group[group] == 1) & (np.bincount(group)[group] > 1)
    shares_slot = np.bincount(slot)[slot] > 1
    return (direction.flat[slot] == 0) | (alone_in_group & ~shares_slot)


def _numbered(count: int, members: Ints, key: Ints) -> Ints:
    """A set for each key that several members have."""
    _, first, group, size = np.unique(key, True, True, True)
    shared = size[group] > 1
    number = np.full(count, NO_SET)
    number[members[shared]] = np.unique(first[group[shared]], return_inverse=True)[1]
    return number
