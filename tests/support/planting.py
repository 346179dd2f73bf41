"""Measurements spoiled on purpose, by id."""

import numpy as np


def dropped(measurements, *ids):
    return measurements.take(~np.isin(measurements.ids, ids))


def reading(measurements, values):
    """With the readings in `values`, in per unit."""
    rows = [measurements.ids.tolist().index(name) for name in values]
    return measurements.edit(rows, values=list(values.values()))


def off_by(measurements, sigmas):
    """With each reading in `sigmas` moved by that many of its own."""
    errors = np.array([sigmas.get(name, 0) for name in measurements.ids.tolist()])
    return measurements.replace(values=measurements.values + errors * measurements.sigmas)


def with_status(result, status):
    return result.measurements.ids[result.measurement_status == status].tolist()
