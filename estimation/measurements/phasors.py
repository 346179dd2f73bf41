"""Which measurements make up phasors, and what the methods that treat them apart share."""

import numpy as np

from estimation.arrays import Bools, Floats, Ints, sum_by
from estimation.measurements.functions import ANGLE, MAGNITUDE, PHASOR, POWER
from estimation.measurements.layout import Layout
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.measurements.screening import live_buses, screen, sites
from estimation.network.model import Network
from estimation.network.topology import Topology

# An equality constraint is weighted as if its sigma were this fraction of the best current's.
_CONSTRAINT_SIGMA_RATIO = 1e-3


def pair_meters(network: Network, measurements: MeasurementSet) -> Layout:
    """The slots that a model would give the measurements, without the cost of the rest of it."""
    topology = Topology(network)
    site = sites(topology, measurements)
    ignored = screen(topology, measurements, site, live_buses(topology, measurements))
    return Layout(topology, measurements, site, ignored)


def meters_of(layout: Layout, pairs: Bools) -> Bools:
    """Whether each measurement has a slot in one of the marked pairs."""
    return np.append(np.repeat(pairs, 2), False)[layout.slot]


def is_phasor(layout: Layout) -> Bools:
    """Whether each pair holds both parts of a voltage or a current."""
    return np.isfinite(layout.sigma).all(axis=1) & (layout.pairs.kind != POWER)


def scale_beside_phasors(model: Model, readings: Floats) -> Floats:
    """The model's root weights, with equality constraints that outweigh every current.

    Across its direction, a small current with a good angle is known far better than any sigma in
    the file suggests.
    """
    if not model.has_constraints:
        return model.root_weights
    ordinary = model.used & ~model.constrained & ~model.layout.is_voltage[:, None]
    polar = ordinary[:, 1] & (model.pairs.kind == PHASOR)
    across = model.root_weights[polar, 1] / np.hypot(
        readings[polar, 0], model.pairs.magnitude_sigma[polar]
    )
    best = max(across.max(initial=0), model.root_weights[ordinary].max(initial=0))
    heaviest = model.root_weights[model.constrained & ~model.layout.is_voltage[:, None]].min(
        initial=np.inf
    )
    factor = max(best / _CONSTRAINT_SIGMA_RATIO / heaviest, 1)
    return np.where(model.constrained, factor * model.root_weights, model.root_weights)


def mean_angles(group: Ints, angle: Floats, weight: Floats, count: int) -> Floats:
    """The weighted mean direction in each of `count` groups, 0 for an empty one."""
    sine, cosine = (sum_by(group, weight * part(angle), count) for part in (np.sin, np.cos))
    return np.arctan2(sine, cosine)


def moved_straight(state: Floats, step: Floats) -> Floats:
    """A step in angle and magnitude, taken along the straight line in the complex plane."""
    ratio = 1 + step[:, MAGNITUDE] / state[:, MAGNITUDE] + 1j * step[:, ANGLE]
    return np.column_stack([state[:, ANGLE] + np.angle(ratio), state[:, MAGNITUDE] * abs(ratio)])
