"""The columns that describe measurements, in the user's own ids and units."""

import numpy as np

from estimation.arrays import TEXT
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, Quantity
from estimation.network.model import Network
from estimation.studies.report import Column


def meter_columns(network: Network, measurements: MeasurementSet) -> list[Column]:
    """What each meter is and where it sits."""
    ids, table = network.buses.id, network.branches
    at_bus = measurements.branches == NO_BRANCH
    to_bus, branch_id = np.ma.masked_all((2, len(measurements)), np.int64)
    branch = measurements.branches[~at_bus]
    far = table.from_bus[branch] + table.to_bus[branch] - measurements.buses[~at_bus]
    to_bus[~at_bus], branch_id[~at_bus] = ids[far], table.id[branch]
    types = np.array([quantity.name.lower() for quantity in Quantity], TEXT)
    return [
        Column("id", "Id", measurements.ids),
        Column("type", "Type", types[measurements.quantities]),
        Column("bus", "Bus", ids[measurements.buses]),
        Column("to_bus", "To bus", to_bus),
        Column("branch", "Branch", branch_id),
    ]
