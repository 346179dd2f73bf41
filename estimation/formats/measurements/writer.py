"""Writes the measurement file."""

import math

import numpy as np

from estimation.arrays import Floats
from estimation.formats.tabular.csv_text import write_csv
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.screening import check_fit
from estimation.measurements.units import shown_units
from estimation.network.model import Network


def write_measurements(measurements: MeasurementSet, network: Network) -> str:
    """Write measurements as CSV that `read_measurements` can read.

    Args:
        measurements: The measurements. Each is written in its own unit, or in the default unit of
            its type.
        network: Their network, which gives the ids and the base values.

    Returns:
        The text of the file. Nothing is written to disk.

    Raises:
        InputError: The measurements do not fit the network.
    """
    check_fit(network, measurements)
    units, sizes = shown_units(network, measurements)
    flows = measurements.branches != NO_BRANCH
    branches, metered = network.branches, measurements.branches[flows]
    far_end = branches.from_bus[metered] + branches.to_bus[metered] - measurements.buses[flows]
    to_bus, branch = np.full((2, len(measurements)), None)
    to_bus[flows], branch[flows] = network.buses.id[far_end], branches.id[metered]
    columns = {
        "id": measurements.ids.tolist(),
        "type": types_of(measurements).name.tolist(),
        "bus": network.buses.id[measurements.buses].tolist(),
        "to_bus": to_bus,
        "branch": branch,
        "value": _cells(measurements.readings / sizes),
        "sigma": _cells(measurements.sigmas / sizes),
        "unit": units.tolist(),
    }
    if measurements.disabled.any():
        columns["disabled"] = np.where(measurements.disabled, "yes", "").tolist()
    if measurements.times:
        columns["time"] = [measurements.times[number] for number in measurements.snapshots.tolist()]
    return write_csv(columns, zip(*columns.values(), strict=True))


def _cells(numbers: Floats) -> list[float | None]:
    # Fifteen digits drop the rounding that the trip through per unit adds: 88.80000000000001.
    return [None if math.isnan(number) else float(f"{number:.15g}") for number in numbers.tolist()]
