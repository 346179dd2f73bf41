"""Which measurements an estimate cannot use, and why."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from estimation.arrays import TEXT, Bools, Floats, Ints
from estimation.errors import InputError, Problem
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.types import TYPES_BY_CODE, Quantity
from estimation.network.model import Network, check_network
from estimation.network.topology import Topology
from estimation.wording import named

# A voltage meter that reads more than this, in per unit, shows that its island is alive.
_ALIVE = 0.5
# In per unit and radians. The squares of larger numbers overflow.
LARGEST_NUMBER = 1e100
# A smaller sigma would weigh the rounding in a residual as an error.
_SMALLEST_SIGMA = 1e-14
# A larger reading swamps its estimate, so that its residual no longer holds it.
_SWAMPING = 1e9


class Ignored(IntEnum):
    NO = 0
    NO_READING = 1
    DEAD_BUS = 2
    OPEN_BRANCH = 3
    SHARED_NODE = 4
    ON_LINK = 5
    UNOBSERVABLE = 6
    BY_METHOD = 7
    FAILED_AREA = 8
    DISABLED = 9


REASONS = {
    Ignored.NO: "",
    Ignored.NO_READING: "there is no reading",
    Ignored.DEAD_BUS: "the bus is out of service or has no supply",
    Ignored.OPEN_BRANCH: "the branch is open at the meter's end",
    Ignored.SHARED_NODE: (
        "a closed switch joins the bus to one whose injection is unknown, so the sum is unknown"
    ),
    Ignored.ON_LINK: "the flow through a closed switch says nothing more about the voltages here",
    Ignored.UNOBSERVABLE: "it depends on a part of the network that the meters do not determine",
    Ignored.BY_METHOD: "the method does not use this type of measurement",
    Ignored.FAILED_AREA: "it lies in an area whose own estimate failed",
    Ignored.DISABLED: "it is disabled",
}


def check_fit(network: Network, measurements: MeasurementSet) -> None:
    """Raise `InputError` unless the measurements are well formed and belong to the network."""
    check_network(network)
    if not isinstance(measurements, MeasurementSet):
        given = type(measurements).__name__
        cause = f"they must be a MeasurementSet, as read_measurements gives, not {given}"
        raise InputError(Problem("measurements", cause))
    if problems := list(_misfits(network, measurements)):
        raise InputError(problems)


def _misfits(network: Network, measurements: MeasurementSet) -> Iterator[Problem]:
    unknown = (measurements.quantities < 0) | (measurements.quantities >= len(TYPES_BY_CODE))
    if unknown.any():
        for name in measurements.ids[unknown]:
            yield Problem(f"measurement {name}", "its quantity is not the code of a type")
        return
    buses, branches, table = measurements.buses, measurements.branches, network.branches
    flows = branches != NO_BRANCH
    misplaced = (buses < 0) | (buses >= len(network.buses))
    misplaced |= flows & ((branches < 0) | (branches >= len(table)))
    flows &= ~misplaced
    bus, branch = buses[flows], branches[flows]
    misplaced[flows] = (table.from_bus[branch] != bus) & (table.to_bus[branch] != bus)
    values, sigmas, types = measurements.values, measurements.sigmas, types_of(measurements)
    faults = {
        "its bus or branch is not in this network": misplaced,
        "a voltage is read at a bus, not in a branch": flows & ~types.allowed_in_branch,
        "its type is read in a branch, not at a bus": (branches == NO_BRANCH)
        & ~types.allowed_at_bus,
        "its value is infinite": np.isinf(values),
        "its value is too large to compute with": _too_large(abs(values)),
        "its sigma must be zero or positive": ~(sigmas >= 0) & ~np.isnan(values),
        "its sigma is too small to compute with; a sigma of 0 makes it an equality constraint": (
            (sigmas > 0) & (sigmas < _SMALLEST_SIGMA)
        ),
        "its sigma is too large to compute with; a sigma of inf ignores it": _too_large(sigmas),
    }
    for cause, faulty in faults.items():
        for name in measurements.ids[faulty]:
            yield Problem(f"measurement {name}", cause)


def _too_large(sizes: Floats) -> Bools:
    return (sizes >= LARGEST_NUMBER) & (sizes < np.inf)


def estimates_from(values: Floats, residuals: Floats) -> Floats:
    """NaN beside a reading such as 3.4e38, by which some exports mark a failed meter."""
    return np.where(abs(values) < _SWAMPING, values - residuals, np.nan)


def has_reading(values: Floats, sigmas: Floats) -> Bools:
    return ~np.isnan(values) & np.isfinite(sigmas)


def sites(topology: Topology, measurements: MeasurementSet) -> Ints:
    """The site of each measurement. A voltage's is its bus's."""
    site, flows = measurements.buses.copy(), measurements.branches != NO_BRANCH
    branch = measurements.branches[flows]
    side = (topology.ends.bus[1, branch] == site[flows]).astype(np.int64)
    site[flows] = topology.end_site(side, branch)
    return site


def live_buses(topology: Topology, measurements: MeasurementSet) -> Bools:
    """Buses in service whose island has a source, or a meter that shows it to be energised."""
    alive = topology.island_has_source.copy()
    energised = (measurements.quantities == Quantity.VM) & (measurements.values > _ALIVE)
    alive[topology.island_of_bus[measurements.buses[energised]]] = True
    return alive[topology.island_of_bus] & topology.network.buses.in_service


def screen(topology: Topology, measurements: MeasurementSet, site: Ints, live: Bools) -> Ints:
    """The `Ignored` reason of each measurement that follows from its reading and its place."""
    closed = np.concatenate([np.ones(len(live), bool), topology.ends.closed.ravel()])
    ignored = np.zeros(len(measurements), np.int64)
    ignored[~closed[site]] = Ignored.OPEN_BRANCH
    ignored[~live[measurements.buses]] = Ignored.DEAD_BUS
    ignored[~has_reading(measurements.values, measurements.sigmas)] = Ignored.NO_READING
    ignored[measurements.disabled] = Ignored.DISABLED
    return ignored


def explain_ignored(measurements: MeasurementSet, ignored: Ints, values: Floats) -> list[str]:
    """A sentence for each reason that applies."""
    sentences = [
        f"Ignored {named('measurement', measurements.ids[ignored == reason])}: {REASONS[reason]}."
        for reason in map(Ignored, np.unique(ignored[ignored != Ignored.NO]))
    ]
    off = np.isin(ignored, [Ignored.DEAD_BUS, Ignored.OPEN_BRANCH])
    angles = types_of(measurements).is_angle
    if (active := off & ~angles & (abs(values) > 4 * measurements.sigmas)).any():
        sentences.append(
            f"The reading of {named('measurement', measurements.ids[active])} is not zero although "
            "the model has that place switched off. The model's topology may be wrong there."
        )
    return sentences


def with_zero_injections(
    network: Network, measurements: MeasurementSet, where: Bools | None = None
) -> MeasurementSet:
    """The measurements, and then the equality constraints P = 0 and Q = 0 at each passive bus.

    A bus that already has such a constraint gets no second one. `where` marks buses to use instead
    of the passive ones.
    """
    exact = (measurements.sigmas == 0) & (measurements.branches == NO_BRANCH)
    exact &= ~np.isnan(measurements.values)
    passive = np.flatnonzero(network.is_passive() if where is None else where)
    for quantity in (Quantity.P, Quantity.Q):
        declared = measurements.buses[: len(exact)][
            exact & (measurements.quantities[: len(exact)] == quantity)
        ]
        buses = np.setdiff1d(passive, declared)
        ids = f"Zero {TYPES_BY_CODE[quantity].symbol} " + network.buses.id[buses].astype(TEXT)
        zeros = np.zeros(len(buses))
        quantities = np.full(len(buses), quantity)
        measurements = measurements.extend(
            MeasurementSet(ids=ids, quantities=quantities, buses=buses, values=zeros, sigmas=zeros)
        )
    return measurements
