"""The meters that exist, and those that a PMU would add at each bus."""

from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.errors import InputError, Problem, option_problem
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.setup import with_added_rows
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.plan import MeterPlan
from estimation.measurements.screening import check_fit
from estimation.measurements.simulation import (
    meterable_buses,
    place_meters,
    place_pmus,
    read_meters,
    true_state,
)
from estimation.measurements.types import Quantity
from estimation.network.model import Network
from estimation.network.topology import Topology
from estimation.placement.options import PlacementOptions
from estimation.wording import named

_CHANNEL_SETS = {
    "magnitude": [Quantity.VM],
    "angle": [Quantity.VA],
    "voltage": [Quantity.VM, Quantity.VA],
    "currents": [Quantity.VM, Quantity.VA, Quantity.IM, Quantity.IA],
}
# What stands in for a missing measurement set. Observability needs none.
_STAND_INS = {
    "accuracy": (MeterPlan(), "the default meter plan"),
    "identifiability": (MeterPlan(flows="both"), "meters at every bus and at both branch ends"),
}


class Infeasible(Exception):
    """No placement meets the request, because of `buses`. The message is a sentence."""

    def __init__(self, message: str, buses: Ints, advice: str) -> None:
        super().__init__(message)
        self.buses, self.advice = buses, advice


def check_buses(network: Network, options: PlacementOptions) -> None:
    """Raise `InputError` unless the options' buses are in the network, and can take their PMUs."""
    position, meterable = network.bus_position, meterable_buses(Topology(network))
    problems = []
    if not meterable.any():
        problems.append(Problem(network.name or "network", "no bus has a supply"))
    for name in ("existing_pmus", "required", "forbidden", "costed_buses"):
        buses = getattr(options, name)
        if unknown := [bus for bus in buses if bus not in position]:
            cause = f"the network has no {named('bus', unknown)}"
            problems.append(option_problem(name, cause))
        elif name in ("existing_pmus", "required") and (
            unfit := [bus for bus in buses if not meterable[position[bus]]]
        ):
            cause = f"no PMU can go at {named('bus', unfit)}, without supply or in a transformer"
            problems.append(option_problem(name, cause))
    if problems:
        raise InputError(problems)


class Sites:
    """The candidate sites of a placement.

    `meters` holds the existing rows, and then the `new` rows of a PMU at every `allowed` bus. Their
    values only show that each has a reading. `allowed`, `required`, `cost` and `live` have an entry
    for each bus. Buses without supply have no state, and are left out.
    """

    def __init__(
        self, network: Network, given: MeasurementSet | None, options: PlacementOptions
    ) -> None:
        self.network, self.options = network, options
        self.topology = topology = Topology(network)
        self.live = topology.island_has_source[topology.island_of_bus]
        self.warnings: list[str] = []
        meterable = meterable_buses(topology)
        sigmas = options.pmu_magnitude_sigma, options.pmu_angle_sigma
        whole = place_pmus(network, np.flatnonzero(meterable), *sigmas)
        pmus = whole.take(np.isin(whole.quantities, _CHANNEL_SETS[options.channel_set]))
        existing = self._given(given, pmus.take([]))
        listed = self._mask(options.existing_pmus) & ~self._equipped(existing, whole)
        existing = _joined(existing, whole.take(listed[whole.buses]))
        equipped = self._equipped(existing, pmus)
        self.allowed: Bools = meterable & ~equipped & ~self._mask(options.forbidden)
        self.required: Bools = self._mask(options.required) & ~equipped
        if len(met := network.buses.id[self._mask(options.required) & equipped]):
            self.warnings.append(f"There is a PMU already at the required {named('bus', met)}.")
        self.cost: Floats = np.ones(len(self.live))
        self.cost[[network.bus_position[bus] for bus in options.costed_buses]] = options.bus_costs
        self.meters = _joined(existing, pmus.take(self.allowed[pmus.buses])).replace(values=1.0)
        self.new: Bools = np.arange(len(self.meters)) >= len(existing)

    def rows_with(self, buses: Bools) -> Bools:
        """The meters that there are once these buses have a PMU."""
        return ~self.new | buses[self.meters.buses]

    def name(self, buses: Ints) -> str:
        return named("bus", self.network.buses.id[buses])

    @cached_property
    def readings(self) -> MeasurementSet:
        """The meters with noise-free readings of the power flow."""
        return read_meters(self.network, self.meters, true_state(self.network))

    @cached_property
    def in_pmu(self) -> Bools:
        """The new rows, and at each bus with an existing angle its phasors and best magnitude."""
        meters, old = self.meters, ~self.new
        synchronised = old & types_of(meters).needs_clock
        there = np.isin(meters.buses, meters.buses[old & (meters.quantities == Quantity.VA)])
        found = self.new | (synchronised & there)
        magnitudes = np.flatnonzero(old & there & (meters.quantities == Quantity.VM))
        magnitudes = magnitudes[np.argsort(meters.sigmas[magnitudes], kind="stable")]
        found[magnitudes[np.unique(meters.buses[magnitudes], return_index=True)[1]]] = True
        return found

    @cached_property
    def observed_node(self) -> Ints:
        """The node that each meter of a PMU observes: its own, or the one across its line."""
        topology, meters = self.topology, self.meters
        node = topology.node_of_bus[meters.buses]
        across = (meters.branches != NO_BRANCH) & np.append(topology.lines, False)[meters.branches]
        node[across] = topology.end_node[:, meters.branches[across]].sum(axis=0) - node[across]
        return node

    def _mask(self, ids: list[int]) -> Bools:
        return np.isin(self.network.buses.id, ids)

    def _given(self, given: MeasurementSet | None, nothing: MeasurementSet) -> MeasurementSet:
        if given is not None:
            given = self._layout_of(given)
        elif self.options.goal in _STAND_INS:
            plan, words = _STAND_INS[self.options.goal]
            given = place_meters(self.network, plan)
            self.warnings.append(f"No measurement set was given, so the study assumes {words}.")
        else:
            given = nothing
        settings = EstimatorOptions(zero_injection=self.options.zero_injection)
        given = with_added_rows(self.network, given, settings)
        return given.take(self.live[given.buses])

    def _layout_of(self, given: MeasurementSet) -> MeasurementSet:
        check_fit(self.network, given)
        if len(given.times) > 1:
            self.warnings.append(f"The meters are those of the first snapshot, {given.times[0]}.")
            given = given.snapshot(0)
        usable = np.isfinite(given.sigmas) & ~np.isnan(given.values) & self.live[given.buses]
        if not usable.all():
            left_out = named("measurement", given.ids[~usable])
            self.warnings.append(f"Left out {left_out}, because there is no reading or no supply.")
        return given.take(usable).replace(times=(), true_voltage=None, warnings=())

    def _equipped(self, existing: MeasurementSet, pmus: MeasurementSet) -> Bools:
        """The buses that already read a voltage angle, and every current that a PMU would."""
        count = len(self.live)
        angles = existing.buses[existing.quantities == Quantity.VA]
        read = existing.take(types_of(existing).is_current & types_of(existing).needs_clock)
        wanted = pmus.take(pmus.quantities == Quantity.IA)
        lacking = ~np.isin(
            wanted.branches * count + wanted.buses, read.branches * count + read.buses
        )
        return np.isin(np.arange(count), np.setdiff1d(angles, wanted.buses[lacking]))


def _joined(existing: MeasurementSet, added: MeasurementSet) -> MeasurementSet:
    taken = set(existing.ids.tolist())
    ids = [f"{name} (new)" if name in taken else name for name in added.ids.tolist()]
    return existing.extend(added.replace(ids=ids))
