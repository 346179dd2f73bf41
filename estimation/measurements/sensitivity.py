"""The derivatives of the measurements with respect to network parameters, at fixed voltages.

A parameter p acts only through the currents of its own branch or shunt, so that

    dh/dp = Re(f (dY/dp) V)

Here Y is the row of admittances that the meter reads, and f is the direction of its channel (see
`functions.py`). For the use of dh/dp in estimating parameters, see Abur and Gómez-Expósito, "Power
System State Estimation: Theory and Implementation", chapter 7.
"""

import numpy as np
from scipy import sparse

from estimation.arrays import Complexes, Floats, Ints, phasors
from estimation.measurements.functions import ANGLE, MAGNITUDE, directions
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.model import Model
from estimation.network.parameters import Parameters


class Sensitivity:
    """Each *cause* draws a current from two buses, `bus[:, cause]`, into `branch[cause]`.

    With `NO_BRANCH` no flow meter sees it. An *entry* is a pair that reads one end of a cause:
    `pair` and `cause` list them.
    """

    def __init__(self, model: Model, bus: Ints, branch: Ints) -> None:
        self._model, self.count = model, len(branch)
        self._node = model.topology.node_of_bus[bus]
        end = np.arange(bus.size).reshape(bus.shape)
        metered = branch != NO_BRANCH
        flow_site = model.topology.end_site(np.array([[0], [1]]), branch[metered])
        site = np.concatenate([bus, flow_site], axis=None)
        ends = np.concatenate([end, end[:, metered]], axis=None)
        shape = (len(model.topology.site_bus), bus.size)
        drawn = sparse.csr_array((np.ones(len(site)), (site, ends)), shape)
        entries = (model.layout.site_weights() @ drawn).tocoo()
        self.pair, self._end = entries.row.astype(np.int64), entries.col
        self._weight = entries.data
        self.cause = self._end.astype(np.int64) % max(self.count, 1)

    def voltages(self, state: Floats) -> Complexes:
        """(2, causes): the voltage at each end."""
        return phasors(state[:, MAGNITUDE], state[:, ANGLE])[self._node]

    def derivatives(self, currents: Complexes, state: Floats, readings: Floats) -> Floats:
        """(entries, 2): the change in both channels, given the (2, causes) currents."""
        change = self._weight * currents.ravel()[self._end]
        return (directions(self._model.pairs, state, readings)[self.pair] * change[:, None]).real

    def as_matrix(self, derivatives: Floats) -> sparse.csc_array:
        """A row for every slot, and a column for each cause."""
        slot = 2 * self.pair[:, None] + np.arange(2)
        entries = (derivatives.ravel(), (slot.ravel(), np.repeat(self.cause, 2)))
        return sparse.csc_array(entries, (self._model.used.size, self.count))


class ParameterSensitivity(Sensitivity):
    """dh/dp, with a cause for each parameter."""

    def __init__(self, model: Model, parameters: Parameters) -> None:
        self._ends = parameters.admittance_derivatives(model.network, model.topology.ends)
        branch = np.where(parameters.on_branch, parameters.element, NO_BRANCH)
        super().__init__(model, self._ends.bus, branch)

    def at(self, state: Floats, readings: Floats) -> Floats:
        voltage = self.voltages(state)
        currents = self._ends.own * voltage + self._ends.mutual * voltage[::-1]
        return self.derivatives(currents, state, readings)
