"""Meters on closed switches, and at the busbars that those switches join.

One such meter is not a function of the voltages, because it depends on an unknown switch flow. Take
a set of busbars whose injections are all metered, and whose switches to other busbars are metered
too. By Kirchhoff's current law, the unknown flows cancel in

    z = sum of the injections - sum of the flows that leave through the metered switches

Each such sum counts as one measurement, whose variance is the sum of the variances. This equals
eliminating the switch flows from the least-squares problem. Powers and currents are summed
separately. A meter on a switch inside such a set is left out, which costs some redundancy.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Floats, Ints, sum_by
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.screening import Ignored
from estimation.measurements.types import TYPES_BY_CODE, type_keys
from estimation.network.graphs import components
from estimation.network.topology import Topology


@dataclass(frozen=True)
class SwitchSums:
    """A *place* is a bus's injection or a switch's flow, in one quantity. Its meters are averaged
    by weight, and a sum adds those averages.

    `meter`, `sign`, `share` (of its place's average), `place` and `site` have an entry a meter;
    `place_sum` and `place_variance` one a place; `quantity` and `bus` one a sum.
    """

    meter: Ints
    sign: Floats
    share: Floats
    place: Ints
    site: Ints
    place_sum: Ints
    place_variance: Floats
    quantity: Ints
    bus: Ints

    def __len__(self) -> int:
        return len(self.quantity)

    @property
    def meter_sum(self) -> Ints:
        return self.place_sum[self.place]

    @property
    def variance(self) -> Floats:
        return sum_by(self.place_sum, self.place_variance, len(self))

    def totals(self, values: Floats) -> Floats:
        return sum_by(self.meter_sum, self.sign * self.share * values[self.meter], len(self))

    def meter_residuals(self, values: Floats, residual: Floats) -> Floats:
        """Each meter's residual, given each sum's: places take it in proportion to variance."""
        signed = self.sign * values[self.meter]
        averages = np.bincount(self.place, self.share * signed)
        own_part = self._portion * residual[self.place_sum]
        return self.sign * (signed - (averages - own_part)[self.place])

    def meter_variances(self, sigmas: Floats, residual_variance: Floats) -> Floats:
        """The variance of each meter's residual, given that of each sum's."""
        change = self._portion**2 * residual_variance[self.place_sum] - self.place_variance
        return sigmas[self.meter] ** 2 + change[self.place]

    @property
    def _portion(self) -> Floats:
        total = self.variance[self.place_sum]
        return self.place_variance / np.where(total > 0, total, 1)


def sum_over_switches(
    topology: Topology, measurements: MeasurementSet, site: Ints, ignored: Ints
) -> SwitchSums | None:
    """Form the sums, and mark in `ignored` the meters at switches that no sum can take."""
    if not topology.links.any():
        return None
    linked = np.isin(np.arange(len(topology.node_of_bus)), topology.ends.bus[:, topology.links])
    at_switch = np.concatenate([linked, topology.links, topology.links])[site]
    at_switch &= (ignored == Ignored.NO) & ~types_of(measurements).is_voltage
    is_flow = measurements.branches != NO_BRANCH
    ignored[at_switch] = np.where(is_flow[at_switch], Ignored.ON_LINK, Ignored.SHARED_NODE)

    found = [
        _group(topology, measurements, at_switch & (measurements.quantities == entry.quantity))
        for entry in TYPES_BY_CODE
        if entry.adds_across_switches
    ]
    meter, bus, sign = map(np.concatenate, zip(*found, strict=True))
    if not len(meter):
        return None
    ignored[meter] = Ignored.NO
    quantity = measurements.quantities[meter]
    # The two ends of a switch are one place.
    place_key = np.where(is_flow[meter], len(linked) + measurements.branches[meter], site[meter])
    _, place_meter, place = np.unique(type_keys(place_key, quantity), True, True)
    _, sum_meter, meter_sum = np.unique(type_keys(bus, quantity), True, True)

    sigma = measurements.sigmas[meter]
    constrained_place = np.bincount(place, sigma == 0) > 0
    weight = np.where(constrained_place[place], sigma == 0, 1 / np.where(sigma > 0, sigma, 1) ** 2)
    place_weight = np.bincount(place, weight)
    return SwitchSums(
        meter=meter,
        sign=sign,
        share=weight / place_weight[place],
        place=place,
        site=site[meter],
        place_sum=meter_sum[place_meter],
        place_variance=np.where(constrained_place, 0, 1 / place_weight),
        quantity=quantity[sum_meter],
        bus=bus[sum_meter],
    )


def _group(
    topology: Topology, measurements: MeasurementSet, chosen: Bools
) -> tuple[Ints, Ints, Floats]:
    """Of meters of one quantity: those that join a sum, a bus that names the sum, and the sign."""
    bus_count, ends = len(topology.node_of_bus), topology.ends.bus
    is_flow = measurements.branches != NO_BRANCH
    injections, flows = np.flatnonzero(chosen & ~is_flow), np.flatnonzero(chosen & is_flow)
    link, near = measurements.branches[flows], measurements.buses[flows]
    unmetered_link = topology.links.copy()
    unmetered_link[link] = False
    section = components(bus_count, *ends[:, unmetered_link])
    unmetered_bus = ~np.isin(np.arange(bus_count), measurements.buses[injections])
    complete = ~np.isin(section, section[unmetered_bus])

    # Complete sections on both sides of a metered switch are joined, or their sums would share
    # that meter and be correlated.
    inner = topology.links & complete[ends].all(axis=0)
    group = components(bus_count, *ends[:, inner])
    name = np.unique(group, return_index=True)[1][group]

    injections = injections[complete[measurements.buses[injections]]]
    far = ends[:, link].sum(axis=0) - near
    border = complete[near] != complete[far]
    inside = np.where(complete[near], near, far)[border]
    return (
        np.concatenate([injections, flows[border]]),
        name[np.concatenate([measurements.buses[injections], inside])],
        np.concatenate([np.ones(len(injections)), np.where(complete[near], -1.0, 1.0)[border]]),
    )
