"""Meters on single loads, generators and shunts, as the measurements that the model has."""

from functools import reduce

import numpy as np

from estimation.arrays import TEXT, Bools, Complexes, Ints, sum_by
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import has_reading
from estimation.measurements.types import Quantity
from estimation.wording import named


def leave_out(meters: MeasurementSet, which: Bools, reason: str, warnings: list[str]) -> None:
    if which.any():
        ids = dict.fromkeys(meters.ids[which].tolist())
        warnings.append(f"Left out {named('measurement', ids)}: {reason}.")


def as_injections(
    meters: MeasurementSet, appliance: Ints, bus: Ints, connected: Bools, warnings: list[str]
) -> MeasurementSet:
    """Bus injections, from meters of the power that single appliances inject.

    `appliance` gives each meter's; `bus` and `connected` have an entry for every appliance. The
    meters at a bus with several appliances are added up, and are of no use unless each has one.
    """
    running = connected[appliance]
    leave_out(meters, ~running, "what it measures is switched off", warnings)
    count = np.bincount(bus[connected], minlength=bus.max(initial=0) + 1)
    shared = running & (count[meters.buses] > 1)
    usable = has_reading(meters.values, meters.sigmas)
    leave_out(meters, shared & ~usable, "there is no reading", warnings)
    parts, partial = [meters.take(running & ~shared)], np.zeros(len(meters), bool)
    for quantity in (Quantity.P, Quantity.Q):
        chosen = shared & usable & (meters.quantities == quantity)
        metered = np.bincount(bus[np.unique(appliance[chosen])], minlength=len(count))
        complete = chosen & (metered == count)[meters.buses]
        partial |= chosen & ~complete
        parts.append(_summed(meters.take(complete), appliance[complete]))
    reason = "something else at the same bus has no meter, so the bus's injection is unknown"
    leave_out(meters, partial, reason, warnings)
    return reduce(MeasurementSet.extend, parts)


def _summed(meters: MeasurementSet, appliance: Ints) -> MeasurementSet:
    """A row for each bus. Several meters on one appliance are averaged by weight."""
    group = np.unique(appliance, return_inverse=True)[1]
    exact = (np.bincount(group, meters.sigmas == 0) > 0)[group]
    weight = np.where(exact, meters.sigmas == 0, 1 / meters.sigmas**2)
    share = weight / np.bincount(group, weight)[group]
    _, first, row = np.unique(meters.buses, return_index=True, return_inverse=True)
    names: list[list[str]] = [[] for _ in first]
    for at, name in zip(row.tolist(), meters.ids.tolist(), strict=True):
        names[at].append(name)
    return meters.take(first).replace(
        ids=np.array([" + ".join(parts) for parts in names], TEXT),
        values=sum_by(row, share * meters.values, len(first)),
        sigmas=np.sqrt(sum_by(row, (share * meters.sigmas) ** 2, len(first))),
    )


def as_voltages(
    meters: MeasurementSet, admittance: Complexes, warnings: list[str]
) -> MeasurementSet:
    """Voltage magnitudes, from meters of the power that shunts draw: |V|^2 conj(admittance)."""
    rated = np.where(meters.quantities == Quantity.P, admittance.real, -admittance.imag)
    magnitude = np.sqrt(meters.values / rated)
    usable = (magnitude > 0) & (magnitude < np.inf)
    reason = "no voltage would make the shunt draw that power, or any would"
    leave_out(meters, ~usable, reason, warnings)
    if usable.any():
        warnings.append(
            "A shunt's power tells only its voltage, so a voltage magnitude stands for "
            f"{named('measurement', meters.ids[usable])}."
        )
    sigmas = meters.sigmas / (2 * abs(rated) * magnitude)
    rows = meters.replace(quantities=Quantity.VM, values=magnitude, sigmas=sigmas, units="pu")
    return rows.take(usable)
