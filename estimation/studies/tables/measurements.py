"""The columns that describe measurements, in the user's own ids and units."""

import numpy as np

from estimation.arrays import Ints
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.network.model import Network
from estimation.studies.meaning import (
    TableMeaning,
    largest_first,
)
from estimation.studies.report import Column

LARGEST_RESIDUALS = largest_first("normalized_residual", "the largest normalised residuals")
# The measurements that would restore observability.
ADDITIONS = TableMeaning(at_bus=("id", "type"))


def meter_columns(network: Network, measurements: MeasurementSet) -> list[Column]:
    """What each meter is and where it sits."""
    return [
        Column("id", "Id", measurements.ids),
        Column("type", "Type", types_of(measurements).name),
        *place_columns(network, measurements.buses, measurements.branches),
    ]


def place_columns(network: Network, buses: Ints, branches: Ints) -> list[Column]:
    """The ids of each bus and, unless it is `NO_BRANCH`, of the branch and its far bus."""
    ids, table = network.buses.id, network.branches
    at_bus = branches == NO_BRANCH
    to_bus, branch_id = np.ma.masked_all((2, len(buses)), np.int64)
    branch = branches[~at_bus]
    far = table.from_bus[branch] + table.to_bus[branch] - buses[~at_bus]
    to_bus[~at_bus], branch_id[~at_bus] = ids[far], table.id[branch]
    return [
        Column("bus", "Bus", ids[buses]),
        Column("to_bus", "To bus", to_bus),
        Column("branch", "Branch", branch_id),
    ]
