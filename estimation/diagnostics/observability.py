"""What the meters determine, what they only just determine, and what would close the gaps."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from estimation.arrays import TEXT, Bools, Ints
from estimation.measurements.critical import CriticalMeasurements, find_critical
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.model import Model
from estimation.measurements.observability import determined_flows
from estimation.measurements.plan import MeterPlan
from estimation.measurements.pseudo import with_pseudo_measurements
from estimation.measurements.restoration import needed_candidates
from estimation.measurements.screening import with_zero_injections
from estimation.measurements.simulation import place_names
from estimation.measurements.types import Quantity
from estimation.network.graphs import components

NO_ISLAND = 0


class ObservabilityAnalysis:
    """Arrays are by bus or by branch. Buses without supply have no state, and do not count.

    `prepare` makes a model of the same kind from other measurements.
    """

    def __init__(
        self, model: Model, prepare: Callable[[MeasurementSet], Model] | None = None
    ) -> None:
        self.model, self.network, topology = model, model.network, model.topology
        self._prepare = prepare or (lambda measurements: Model(self.network, measurements))
        known = model.observability.known[topology.node_of_bus]
        self.angle_known, self.magnitude_known = known[:, ANGLE], known[:, MAGNITUDE]
        self.blind_buses: Bools = model.live & ~known.all(axis=1)
        self.live_lines: Bools = topology.lines & model.live[topology.ends.bus[0]]
        self.gaps = int(self.blind_buses.sum() + (self.live_lines & model.blind_lines).sum())
        self.observable = model.is_observable and not self.gaps

    def of(self, measurements: MeasurementSet) -> "ObservabilityAnalysis":
        """The same analysis of other measurements."""
        return ObservabilityAnalysis(self._prepare(measurements), self._prepare)

    @cached_property
    def blind_branches(self) -> Bools:
        """The live lines whose flows the meters leave open, whatever the voltage level."""
        model = self.model
        blind = self.live_lines & model.blind_lines
        if blind.any() and model.estimates_magnitudes:
            blind &= ~determined_flows(model.topology, model.layout, model.pattern)
        return blind

    @cached_property
    def island(self) -> Ints:
        """Observable islands, numbered from 1 with the largest first."""
        topology, live = self.model.topology, self.model.live
        ends = topology.end_node[:, self.live_lines & ~self.blind_branches]
        component = components(topology.node_count, *ends)[topology.node_of_bus]
        _, first, member, size = np.unique(component[live], True, True, True)
        island = np.full(len(live), NO_ISLAND)
        island[live] = 1 + np.argsort(np.lexsort((first, -size)))[member]
        return island

    @cached_property
    def redundancy(self) -> CriticalMeasurements:
        return find_critical(self.model)

    @cached_property
    def additions(self) -> MeasurementSet:
        """A smallest set of flow and voltage meters that would make the network observable."""
        candidates = self._candidates()
        if not len(candidates):
            return candidates
        model = self.model
        chosen = candidates.take(needed_candidates(model.topology, model.measurements, candidates))
        places = place_names(self.network, chosen.buses, chosen.branches)
        return chosen.replace(ids=types_of(chosen).symbol + " " + places)

    def _candidates(self) -> MeasurementSet:
        """P and Q in every blind branch, then a magnitude wherever none is known."""
        topology, plan = self.model.topology, MeterPlan()
        branches = np.repeat(np.flatnonzero(self.blind_branches), 2)
        buses = np.flatnonzero(self.model.live & ~self.magnitude_known)
        buses = buses[np.argsort(~np.isin(buses, topology.reference_bus), kind="stable")]
        counts = [len(branches), len(buses)]
        flows = np.tile([Quantity.P, Quantity.Q], len(branches) // 2)
        return MeasurementSet(
            ids=np.full(sum(counts), "candidate", TEXT),
            quantities=np.append(flows, np.full(len(buses), Quantity.VM)),
            buses=np.append(self.network.branches.from_bus[branches], buses),
            branches=np.append(branches, np.full(len(buses), NO_BRANCH)),
            values=np.zeros(sum(counts)),
            sigmas=np.repeat([plan.flow_sigma, plan.voltage_sigma], counts),
        )

    @cached_property
    def with_zero_injections(self) -> "ObservabilityAnalysis | None":
        """As it would be with `zero_injection=auto`, or None if that determines no more."""
        return self._if_better(with_zero_injections(self.network, self.model.measurements))

    @cached_property
    def with_pseudo_measurements(self) -> "ObservabilityAnalysis | None":
        """The same for pseudo-measurements, whose sigmas do not matter here."""
        return self._if_better(
            with_pseudo_measurements(self.network, self.model.measurements, "all", 1.0)
        )

    def _if_better(self, measurements: MeasurementSet) -> "ObservabilityAnalysis | None":
        if self.observable or len(measurements) == len(self.model.measurements):
            return None
        other = self.of(measurements)
        return other if other.gaps < self.gaps else None
