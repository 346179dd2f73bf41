"""The standard deviations that a layout of meters leaves in the voltages, currents and flows."""

from typing import NamedTuple

import numpy as np

from estimation.arrays import TEXT, Floats
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.setup import with_added_rows
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import analyse
from estimation.linalg.selected_inverse import add_row_forms, invert
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.measurements.types import Quantity
from estimation.network.model import Network
from estimation.network.power_flow import PowerFlow
from estimation.network.topology import Topology
from estimation.solver.covariance import stiffened

_FLOWS = (Quantity.IM, Quantity.P, Quantity.Q)


class Deviations(NamedTuple):
    """Per unit and radians, NaN where the meters leave it open."""

    buses: Floats  # (2, buses): the magnitude, and the angle from the island's reference bus
    ends: Floats  # (3, 2, branches): |I|, P and Q, at the from end and the to end


class Precision:
    """Works at the true state, where the covariance of least squares is inv(G).

    The variance of a flow with the Jacobian j is j inv(G) j'. Each branch end is a *probe*: a meter
    of no weight, which puts the entries that this needs on the pattern of the gain's factor.
    """

    def __init__(self, network: Network, truth: PowerFlow) -> None:
        self._network, topology = network, Topology(network)
        self._topology = topology
        self._state = np.tile([0.0, 1.0], (topology.node_count, 1))
        live = ~np.isnan(truth.vm_pu)
        polar = np.column_stack([np.radians(truth.va_deg), truth.vm_pu])
        self._state[topology.node_of_bus[live]] = polar[live]
        self._lines = np.flatnonzero(topology.lines & live[topology.ends.bus[0]])
        flow, side, line = np.indices((len(_FLOWS), 2, len(self._lines))).reshape(3, -1)
        probes = MeasurementSet(
            ids=np.full(len(flow), "probe", TEXT),
            quantities=np.array(_FLOWS)[flow],
            buses=topology.ends.bus[side, self._lines[line]],
            branches=self._lines[line],
            values=np.zeros(len(flow)),
            sigmas=np.ones(len(flow)),
        )
        self._probes = model = Model(network, probes)
        ones = np.ones(model.root_weights.shape)
        self._slopes = model.evaluate(self._state, ones, ones).jacobian

    def of(self, exact: MeasurementSet) -> Deviations:
        """For these meters, with their noise-free readings."""
        exact = with_added_rows(self._network, exact, EstimatorOptions())
        model, probes = Model(self._network, exact), self._probes.pairs
        start = np.concatenate([model.pairs.start, model.pairs.start[-1] + probes.start[1:]])
        pattern = analyse(len(self._state), start, np.concatenate([model.pairs.node, probes.node]))
        readings, root_weights = (
            model.layout.readings_by_slot(exact.values),
            stiffened(model, model.root_weights),
        )
        jacobian = model.evaluate(self._state, readings, root_weights).jacobian
        weighted = np.concatenate([jacobian, np.zeros(self._slopes.shape)])
        gain = Gain.accurate(pattern, model.held, weighted, pivots.FOR_FLOW_VARIANCES)

        inverse = invert(pattern, gain.blocks, gain.inverses)
        forms = np.zeros((len(start) - 1, 2), inverse.dtype)
        add_row_forms(pattern, inverse, np.concatenate([0 * jacobian, self._slopes]), forms)
        by_probe = forms[len(readings) :].real.ravel()[self._probes.layout.slot]
        ends = np.full((len(_FLOWS), 2, len(self._network.branches)), np.nan)
        ends[:, :, self._lines] = by_probe.reshape(len(_FLOWS), 2, -1)
        known = model.observability.known[self._topology.end_node, MAGNITUDE].all(axis=0)
        ends[:, :, ~(known & model.observability.observable_branch)] = np.nan
        buses = self._bus_variances(model, gain, gain.variances(weighted)[0])
        return Deviations(np.sqrt(buses.clip(0)), np.sqrt(ends.clip(0)))

    def _bus_variances(self, model: Model, gain: Gain, variance: Floats) -> Floats:
        """With C = inv(G), an angle k less the reference's has C[k, k] - 2 C[k, r] + C[r, r]."""
        topology, coverage = self._topology, model.observability
        reference = topology.reference_node[topology.island_of_node]
        unit = np.zeros(variance.shape)
        unit[reference, ANGLE] = 1
        shared = gain.solve(unit)[:, ANGLE]
        angle = variance[:, ANGLE] - 2 * shared + shared[reference]
        angle[reference] = 0
        tied = coverage.island == coverage.island[reference]
        tied |= coverage.synchronised & coverage.synchronised[reference]
        known = coverage.known[:, MAGNITUDE]
        by_node = np.where([known, known & tied], [variance[:, MAGNITUDE], angle], np.nan)
        return by_node[:, topology.node_of_bus]
