"""Slopes of the readings with respect to parameters, by finite differences of the dense model."""

import numpy as np

from estimation.network.parameters import Kind, Parameters
from tests.support.dense import DenseEstimator


def dense_slopes(network, measurements, parameters, x, h=1e-6):
    values = parameters.values(network)

    def slope(change):
        up, down = (
            DenseEstimator(parameters.applied(network, values + sign * change), measurements)
            for sign in (1, -1)
        )
        return up.difference(up.readings(x), down.readings(x)) / (2 * h)

    return np.array([slope(change) for change in h * np.eye(len(values))]).T


def branch_between(network, first, second):
    ends = network.buses.id[[network.branches.from_bus, network.branches.to_bus]]
    return int(np.flatnonzero((sorted([first, second]) == np.sort(ends, axis=0).T).all(axis=1))[0])


def with_parameter(network, name, element, value):
    return Parameters(kind=[Kind[name.upper()]], element=[element]).applied(network, [value])
