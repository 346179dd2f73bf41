"""The lossless (DC) model, in which active power depends only on the voltage angles.

The source is Schweppe and Rom, "Power System Static-State Estimation, Part II: Approximate Model".
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from estimation.arrays import Complexes, Floats
from estimation.errors import InputError, Problem
from estimation.measurements.functions import ANGLE
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model, Point
from estimation.measurements.observability import Observability, find_observability
from estimation.measurements.types import Quantity
from estimation.network.flows import Flows, flows_from_sites
from estimation.network.model import Network
from estimation.network.topology import Topology, wrapped
from estimation.wording import named


def series_susceptances(topology: Topology) -> Floats:
    """1 / (x tap) for each line, and 0 for the other branches."""
    branches, lines = topology.network.branches, topology.lines
    if (resistive := lines & (branches.x == 0)).any():
        cause = "this method neglects resistance, and so needs a reactance; use the method auto"
        raise InputError(Problem(named("branch", branches.id[resistive]), cause))
    return np.divide(1, branches.x * branches.tap, out=np.zeros(len(lines)), where=lines)


def difference_matrix(topology: Topology, susceptance: Floats) -> sparse.csr_array:
    """For each site, the sum of susceptance * (near value - far value) over its branches."""
    both = np.array([susceptance, susceptance], complex)
    ends = replace(topology.ends, own=both, mutual=-both)
    return topology.site_matrix(ends, np.zeros(len(topology.node_of_bus), complex)).real


class LosslessModel(Model):
    """P = (angle at the from end - angle at the to end - shift) / (x tap), at magnitudes of 1.

    Only active powers and voltage angles are used. The shunt conductance of a bus draws the power
    that it would at 1 pu.
    """

    estimates_magnitudes = False

    def __init__(self, network: Network, measurements: MeasurementSet) -> None:
        usable = np.isin(measurements.quantities, [Quantity.P, Quantity.VA])
        super().__init__(network, measurements, ~usable)
        topology = self.topology
        self._susceptance = series_susceptances(topology)
        self._site_jacobian = difference_matrix(topology, self._susceptance)
        self._rows = self.layout.rows(self._site_jacobian)

    def _find_observability(self) -> Observability:
        observability = find_observability(
            self.topology, self.layout, self.pattern, magnitudes_given=True
        )
        known = observability.known.copy()
        known[self.topology.node_of_bus[~self.live]] = False
        return replace(observability, known=known)

    @cached_property
    def _site_offsets(self) -> Floats:
        """The power at each site when all angles are zero."""
        topology = self.topology
        # Of the shifts that differ by whole turns, the one that agrees with the rest of its loop.
        across = np.subtract(*topology.no_load_angle[topology.end_node])
        shift = across - wrapped(across - self.network.branches.shift)
        own = np.outer([-1, 1], self._susceptance * shift)
        ends = replace(topology.ends, own=own, mutual=0 * own)
        return topology.site_matrix(ends, self.network.buses.g_shunt.astype(complex)).real.sum(
            axis=1
        )

    @cached_property
    def _offsets(self) -> Floats:
        column = sparse.csr_array(self._site_offsets[:, None])
        column.resize(self._site_jacobian.shape)
        return np.where(self.layout.is_voltage, 0, self.layout.rows(column).sum(axis=1))

    def evaluate(self, state: Floats, readings: Floats, root_weights: Floats) -> Point:
        layout = self.layout
        difference = readings[:, 0] - self._offsets - self._rows @ state[:, ANGLE]
        difference = np.where(layout.is_voltage, wrapped(difference), difference)
        residual, jacobian = np.zeros(readings.shape), np.zeros((len(layout.term_pair), 4))
        residual[:, 0] = root_weights[:, 0] * difference
        jacobian[:, 0] = root_weights[layout.term_pair, 0] * self._rows.data
        return Point(state, residual, jacobian, float(np.sum(residual**2)))

    def flows(self, state: Floats, injection: Complexes) -> Flows:
        """Active powers only: reactive powers and losses are unknown."""
        active = self._site_jacobian @ state[:, ANGLE] + self._site_offsets
        active[~self.live[self.topology.site_bus]] = np.nan
        flows = flows_from_sites(self.topology, active + 0j, injection, self.blind_lines)
        flows.injection.imag = flows.into_ends.imag = np.nan
        flows.loss[:] = complex(np.nan, np.nan)
        return flows
