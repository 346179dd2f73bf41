"""Moves measurements from the network of their own file to one with the same ids."""

import numpy as np

from estimation.formats.networks.records import ABSENT, find
from estimation.formats.source import Source
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.screening import has_reading
from estimation.measurements.units import shown_units
from estimation.network.model import Network
from estimation.wording import named


def transferred(
    source: Source, own: Network, measurements: MeasurementSet, network: Network
) -> MeasurementSet:
    if not len(measurements):
        raise source.refusal(
            f"none of its measurements can be used. {' '.join(measurements.warnings)}"
        )
    flows = measurements.branches != NO_BRANCH
    wanted = {
        "bus": (network.buses.id, own.buses.id[measurements.buses]),
        "branch": (network.branches.id, own.branches.id[measurements.branches[flows]]),
    }
    for noun, (ids, used) in wanted.items():
        if (absent := find(ids, used) == ABSENT).any():
            lacking = named(noun, np.unique(used[absent]))
            raise source.refusal(f"its measurements are at {lacking}, which the network lacks")
    branches = measurements.branches.copy()
    branches[flows] = find(*wanted["branch"])
    moved = measurements.replace(buses=find(*wanted["bus"]), branches=branches)
    scale = shown_units(network, moved)[1] / shown_units(own, measurements)[1]
    if np.isnan(scale).any():
        lacking = named("bus", np.unique(wanted["bus"][1][np.isnan(scale)]))
        raise source.refusal(f"its measurements need a base voltage at {lacking}")
    values, sigmas = moved.values * scale, moved.sigmas * scale
    read = has_reading(values, sigmas)
    return moved.replace(
        values=np.where(read, values, np.nan), sigmas=np.where(read, sigmas, np.inf)
    )
