"""The columns that describe network parameters, in the user's own ids."""

import numpy as np

from estimation.arrays import TEXT, Ints, Texts
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.simulation import place_names
from estimation.network.model import Network
from estimation.network.parameters import Kind, Parameters
from estimation.studies.report import Column
from estimation.studies.tables.measurements import place_columns


def parameter_places(network: Network, parameters: Parameters) -> tuple[Ints, Ints]:
    """Each parameter's bus and branch, as a meter at its from end would have them."""
    bus, on_branch = parameters.element.copy(), parameters.on_branch
    bus[on_branch] = network.branches.from_bus[bus[on_branch]]
    return bus, np.where(on_branch, parameters.element, NO_BRANCH)


def parameter_kinds(parameters: Parameters) -> Texts:
    return np.array([kind.name.lower() for kind in Kind], TEXT)[parameters.kind]


def parameter_ids(network: Network, parameters: Parameters) -> Texts:
    """Names such as "x 4-5" and "shunt 9"."""
    places = place_names(network, *parameter_places(network, parameters))
    return parameter_kinds(parameters) + " " + places


def parameter_columns(network: Network, parameters: Parameters) -> list[Column]:
    return [
        Column("id", "Id", parameter_ids(network, parameters)),
        Column("parameter", "Parameter", parameter_kinds(parameters)),
        *place_columns(network, *parameter_places(network, parameters)),
    ]
