"""On which side of each bus its label stands."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from estimation import Network
from estimation.arrays import Complexes, Floats
from sestudio.reports.layout import Layout

# Where a label may stand, best first, and the direction of that side in degrees.
_SIDES = {
    "top center": 90,
    "bottom center": 270,
    "middle right": 0,
    "middle left": 180,
    "top right": 45,
    "top left": 135,
    "bottom right": 315,
    "bottom left": 225,
}


@lru_cache(maxsize=1)  # Every layer of a diagram asks.
def label_sides(network: Network, layout: Layout) -> NDArray[np.str_]:
    """For each bus, the side that is farthest from its branches and from the buses close by."""
    if layout.radial:  # Its lines run level or upright, so this corner is always free.
        return np.full(len(network.buses), "top right")
    points: Complexes = np.inner(layout.points, [1, 1j])
    sides = np.exp(1j * np.radians(list(_SIDES.values())))

    def blocking(towards: Complexes) -> Floats:
        return np.exp(-((np.angle(towards[..., None] / sides) / 0.6) ** 2))

    apart = points - points[:, None]
    distance = np.where(apart == 0, np.inf, abs(apart))
    crowding = (blocking(apart) * (distance.min() / distance)[..., None] ** 4).sum(axis=1)
    ends = network.branches.from_bus, network.branches.to_bus
    for bus, neighbour in (ends, ends[::-1]):
        np.add.at(crowding, bus, blocking(points[neighbour] - points[bus]))
    crowding += 0.05 * np.arange(len(sides))
    # Each label in turn also keeps clear of those that already stand.
    spots, chosen = points[:, None] + 0.6 * distance.min() * sides, []
    for own in range(len(points)):
        chosen.append(int(crowding[own].argmin()))
        crowding += 2 * (abs(spots - spots[own, chosen[-1]]) < 0.6 * distance.min())
    return np.array(list(_SIDES))[chosen]
