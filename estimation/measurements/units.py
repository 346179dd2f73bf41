"""The units that measurements come in, and their size in per unit or radians."""

import numpy as np

from estimation.arrays import Floats, Ints, Texts
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.network.model import Network


def unit_sizes(network: Network, units: Texts, buses: Ints) -> Floats:
    """How many per unit or radians one of each unit is at its bus.

    Voltages are line to line and powers three-phase. NaN where the unit needs a base voltage that
    the network does not give.
    """
    mega = 1 / network.base_mva
    kilovolt = 1 / network.buses.base_kv[buses]
    kiloampere = np.sqrt(3) * mega / kilovolt
    known: dict[str, float | Floats] = {
        "pu": 1.0,
        "rad": 1.0,
        "deg": np.pi / 180,
        "MW": mega,
        "Mvar": mega,
        "kW": mega / 1e3,
        "kvar": mega / 1e3,
        "W": mega / 1e6,
        "var": mega / 1e6,
        "kV": kilovolt,
        "V": kilovolt / 1e3,
        "kA": kiloampere,
        "A": kiloampere / 1e3,
    }
    sizes = np.full(len(units), np.nan)
    for unit, size in known.items():
        np.copyto(sizes, size, where=units == unit)
    return sizes


def shown_units(network: Network, measurements: MeasurementSet) -> tuple[Texts, Floats]:
    """The unit that each measurement is shown in, and that unit's size."""
    units = np.where(
        measurements.units == "", types_of(measurements).default_unit, measurements.units
    )
    return units, unit_sizes(network, units, measurements.buses)
