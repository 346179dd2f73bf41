"""A model at breaker level, in which the flow through a closed switch is a variable.

After Monticelli and Garcia, "Modeling zero impedance branches in power system state estimation".
Busbar sections that closed switches join still share one voltage V. A switch also gets a node of
its own, whose voltage W stands for its current y (V - W). Every meter on a switch or a section
thereby reads a row of admittances times voltages, as all others do, and none has to be summed.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from estimation.arrays import Bools, Complexes, Floats, Ints
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.model import Model
from estimation.measurements.screening import Ignored, has_reading, sites
from estimation.measurements.state_vector import Part, StateVector
from estimation.measurements.types import MEASUREMENT_TYPES, Quantity
from estimation.network.admittance import Ends
from estimation.network.bridges import cut_edges
from estimation.network.flows import Flows
from estimation.network.model import Network
from estimation.network.topology import Topology

# Limits of y, which follows the stiffest line at the node so that W stays close to V.
_SOFTEST, _STIFFEST = 20, 10_000


class BreakerTopology(Topology):
    """The switches in `breakers` count as lines from their node to one of their own.

    The other closed switches lie in loops without a meter. They are taken to carry nothing, which
    no meter can tell from the truth. `open_sites` marks the sites whose currents that leaves open.
    `host` is the node of the `merged` network that each node belongs to.
    """

    def __init__(self, network: Network, measurements: MeasurementSet) -> None:
        super().__init__(network)
        self.merged = merged = Topology(network)
        self.breakers, self.open_sites = _switch_variables(merged, measurements)
        at = merged.end_node[0, self.breakers]
        self.host: Ints = np.append(np.arange(merged.node_count), at)
        self.node_count = len(self.host)
        self.island_of_node = merged.island_of_node[self.host]
        self.end_node[1, self.breakers] = np.arange(merged.node_count, self.node_count)
        self.lines[self.breakers] = True
        self.links = np.zeros_like(self.links)
        stiffest = np.full(merged.node_count, float(_SOFTEST))
        np.maximum.at(stiffest, merged.end_node.ravel(), abs(self.ends.mutual).ravel())
        # Whole, as the exact rank needs.
        self._admittance = -1j * np.minimum(stiffest[at], _STIFFEST).round()

    def site_matrix(self, ends: Ends, bus_shunt: Complexes) -> sparse.csr_array:
        through = self.merged.site_matrix(ends, bus_shunt).tocoo()
        sides = np.array([[0], [1]])
        site = np.array([self.ends.bus[:, self.breakers], self.end_site(sides, self.breakers)])
        node = self.end_node[:, self.breakers]
        value = (1 - 2 * sides) * self._admittance
        parts: list[tuple[np.ndarray, ...]] = [(through.row, through.col, through.data)]
        parts += [
            np.broadcast_arrays(site, node[0], value),
            np.broadcast_arrays(site, node[1], -value),
        ]
        rows, nodes, values = (np.concatenate(part, axis=None) for part in zip(*parts, strict=True))
        return sparse.csr_array((values, (rows, nodes)), (len(self.site_bus), self.node_count))


class BreakerModel(Model):
    """A meter without its partner, such as a P without a Q, is used where others fix the flow."""

    topology: BreakerTopology

    def _make_topology(self) -> Topology:
        return BreakerTopology(self.network, self.measurements)

    def _make_variables(self) -> StateVector:
        voltages, switches = np.split(self.held, [self.topology.merged.node_count])
        return StateVector.of_voltages(voltages).with_part(Part.SWITCH_CURRENTS, switches)

    def _screen(self, site: Ints) -> Ints:
        ignored = super()._screen(site)
        alone = self.topology.open_sites[site] & ~types_of(self.measurements).is_voltage
        alone &= ignored == Ignored.NO
        on_switch = self.measurements.branches[alone] != NO_BRANCH
        ignored[alone] = np.where(on_switch, Ignored.ON_LINK, Ignored.SHARED_NODE)
        return ignored

    def flows(self, state: Floats, injection: Complexes) -> Flows:
        flows, count = super().flows(state, injection), len(injection)
        unknown = complex(np.nan, np.nan)
        flows.injection[self.topology.open_sites[:count]] = unknown
        flows.into_ends[self.topology.open_sites[count:].reshape(2, -1)] = unknown
        return flows


def _switch_variables(topology: Topology, measurements: MeasurementSet) -> tuple[Ints, Bools]:
    """The switches whose flows are independent variables, and the sites that stay undetermined.

    The unmetered switches and injections form a graph, in which an injection joins its bus to the
    outside. A flow can circle unseen in any loop of it, so only a spanning forest gets variables,
    and only the flows in its bridges are determined.
    """
    outside, links = len(topology.node_of_bus), np.flatnonzero(topology.links)
    open_sites = np.zeros(len(topology.site_bus), bool)
    if not len(links):
        return links, open_sites
    metered = _fully_metered(topology, measurements)
    hidden = links[~metered[outside:].reshape(2, -1)[:, links].any(axis=0)]
    fed = np.unique(topology.ends.bus[:, links])
    fed = fed[~metered[fed]]
    edges = np.hstack([[fed, np.full(len(fed), outside)], np.sort(topology.ends.bus[:, hidden], 0)])
    loose = ~cut_edges(outside + 1, edges)
    open_sites[fed] = loose[: len(fed)]
    open_sites[outside:].reshape(2, -1)[:, hidden] = loose[len(fed) :]

    # Weighted by their order, so that the injections, which need no variable, are all in it.
    first = np.unique(edges, axis=1, return_index=True)[1]
    graph = sparse.csr_array(
        (first + 1.0, tuple(edges[:, first].astype(np.int32))), (outside + 1,) * 2
    )
    forest = minimum_spanning_tree(graph).data.astype(np.int64) - 1 - len(fed)
    return np.union1d(np.setdiff1d(links, hidden), hidden[forest[forest >= 0]]), open_sites


def _fully_metered(topology: Topology, measurements: MeasurementSet) -> Bools:
    """The sites with P and Q, or a current phasor. The two ends of a switch read the same power."""
    read = has_reading(measurements.values, measurements.sigmas)
    has = np.zeros((len(topology.site_bus), len(Quantity)), bool)
    has[sites(topology, measurements)[read], measurements.quantities[read]] = True
    ends = has[len(topology.node_of_bus) :].reshape(2, -1, len(Quantity))
    metered = np.zeros(len(has), bool)
    additive = [entry.quantity for entry in MEASUREMENT_TYPES if entry.adds_across_switches]
    ends[..., additive] = ends[..., additive].any(axis=0)
    for entry in MEASUREMENT_TYPES:
        if entry.measures != "voltage" and entry.partner is not None:
            metered |= has[:, entry.quantity] & has[:, entry.partner]
    return metered
