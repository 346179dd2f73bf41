"""A network divided into areas, and each area into its substations and the rest of it."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.errors import InputError, Problem
from estimation.estimators.multilevel.area_table import read_area_table
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.network.graphs import components
from estimation.network.model import Network
from estimation.network.partition import partition
from estimation.network.topology import Topology
from estimation.wording import counted, named

# So many buses in a row may lie between a source and the busbar at which its feeders part.
_LONGEST_INCOMER = 20


@dataclass(frozen=True)
class Subsystem:
    """What is estimated on its own. `level` is "area", "voltage level" or "substation"."""

    name: str
    level: str
    area: int


class Division:
    """`owner` is the subsystem of each node. It does not depend on any meter's reading."""

    def __init__(
        self, topology: Topology, measurements: MeasurementSet, options: EstimatorOptions
    ) -> None:
        self._topology, self._ids = topology, topology.network.buses.id
        self._first_bus = np.unique(topology.node_of_bus, return_index=True)[1]
        self.warnings: list[str] = []
        area, self.areas = self._areas(options.areas)
        station = self._substations(area, measurements, options.substations == "nonlinear")
        keys, first, self.owner = np.unique(np.array([area, station]), True, True, axis=1)
        level = "voltage level" if options.substations == "linear" else "substation"
        self.subsystems = [
            Subsystem(self.areas[number], "area", number)
            if within < 0
            else Subsystem(f"{level} at bus {self._ids[self._first_bus[node]]}", level, number)
            for (number, within), node in zip(keys.T.tolist(), first, strict=True)
        ]
        if len(self.subsystems) == 1:
            self.warnings.append(
                "The whole network is one area, so there was nothing to coordinate. "
                "The option areas divides it."
            )

    def _areas(self, choice: int | str) -> tuple[Ints, list[str]]:
        topology = self._topology
        if choice == "feeders":
            return self._feeders()
        if isinstance(choice, int):
            if choice > topology.node_count:
                nodes = counted(topology.node_count, "separate bus")
                raise _refusal(f"{choice:,} areas cannot be made of {nodes}")
            edges = topology.end_node[:, topology.lines]
            area = partition(topology.node_count, edges, choice)
            return area, [f"area {number + 1}" for number in range(choice)]
        network = topology.network
        labels = network.buses.area if choice == "file" else _from_table(network, choice)
        names, area = np.unique(labels[self._first_bus], return_inverse=True)
        if (moved := labels != names[area][topology.node_of_bus]).any():
            self.warnings.append(
                f"A closed switch joins {named('bus', self._ids[moved])} to a bus of another area, "
                "and it was estimated there."
            )
        return area, [f"area {name}" for name in names]

    def _feeders(self) -> tuple[Ints, list[str]]:
        """The source and its transformers are the substation. Each other piece is a feeder."""
        topology = self._topology
        ends = topology.end_node[:, topology.lines]
        station = components(topology.node_count, *topology.end_node[:, _transformers(topology)])
        source = np.isin(station, station[topology.reference_node])
        for _ in range(_LONGEST_INCOMER):
            piece = components(topology.node_count, *ends[:, ~source[ends].any(axis=0)])
            leaving = ends[:, source[ends[0]] != source[ends[1]]]
            heads = np.unique(leaving[~source[leaving]])
            if len(heads) != 1:
                break
            source |= station == station[heads[0]]
        pieces, first = np.unique(piece[heads], return_index=True)
        if len(pieces) < 2:
            raise _refusal("the network does not fall into feeders at its source; give a number")
        names = [f"feeder {bus}" for bus in self._ids[self._first_bus[heads[first]]]]
        return np.where(source, 0, 1 + np.searchsorted(pieces, piece)), ["substation", *names]

    def _substations(self, area: Ints, measurements: MeasurementSet, whole: bool) -> Ints:
        """A number for each node with a meter on a closed switch, and -1 for the others.

        A `whole` substation also takes in what its transformers reach, within its area.
        """
        topology = self._topology
        metered = measurements.branches[measurements.branches != NO_BRANCH]
        nodes = topology.end_node[0, metered[topology.links[metered]]]
        first, second = topology.end_node
        joined = _transformers(topology) & (area[first] == area[second]) & whole
        station = components(topology.node_count, first[joined], second[joined])
        return np.where(np.isin(station, station[nodes]), station, -1)


def _transformers(topology: Topology) -> Bools:
    branches, (near, far) = (
        topology.network.branches,
        topology.network.buses.base_kv[topology.ends.bus],
    )
    return topology.lines & ((branches.tap != 1) | (branches.shift != 0) | (abs(near - far) > 0))


def _from_table(network: Network, text: str) -> np.ndarray:
    ids, rows = network.buses.id, read_area_table(text)
    order = np.argsort(ids)
    names, label = np.unique([row.name for row in rows], return_inverse=True)
    starts = np.searchsorted(ids[order], [row.first for row in rows])
    stops = np.searchsorted(ids[order], [row.last for row in rows], "right")
    area, twice = np.full(len(ids), -1), np.zeros(len(ids), bool)
    for start, stop, number in zip(starts, stops, label, strict=True):
        buses = order[start:stop]
        twice[buses] |= (area[buses] >= 0) & (area[buses] != number)
        area[buses] = number
    absent = [
        f"{row.first}" if row.first == row.last else f"{row.first}-{row.last}"
        for row, empty in zip(rows, stops <= starts, strict=True)
        if empty
    ]
    faults = {
        "the network has no {}": absent,
        "the table gives two areas to {}": ids[twice].tolist(),
        "the table gives no area to {}": ids[area < 0].tolist(),
    }
    if causes := [cause.format(named("bus", buses)) for cause, buses in faults.items() if buses]:
        raise _refusal(*causes)
    return names[area]


def _refusal(*causes: str) -> InputError:
    return InputError(Problem("option areas", cause, column="areas") for cause in causes)
