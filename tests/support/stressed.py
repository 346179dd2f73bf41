"""Chen's stressed IEEE 118 cases, from "Power System State Estimation Using Phasor Measurement
Units": a high load, and one branch wrongly out of service."""

import numpy as np

import estimation as se
from estimation.measurements.measurement_set import Quantity
from estimation.network.topology import Topology

# Table 2.1, as the sigmas of va, vm, p and q.
SETTINGS = [
    (1e-3, 1e-3, 1e-2, 1e-2),
    (1e-2, 1e-2, 1e-3, 1e-3),
    (1e-3, 1e-2, 1e-3, 1e-2),
    (1e-2, 1e-3, 1e-2, 1e-3),
]


def loaded(network, percent):
    factor, buses, units = 1 + percent / 100, network.buses, network.generators
    buses = buses.replace(p_load=buses.p_load * factor, q_load=buses.q_load * factor)
    return network.replace(buses=buses, generators=units.replace(p=units.p * factor))


def chens_layouts(network):
    """Noise-free sets for the four settings, then section 3.2's with one voltage meter."""
    nodal = se.simulate(network, angles="all", flows="none", noise=False)
    layouts = [nodal.replace(sigmas=np.array(sigmas)[nodal.quantities]) for sigmas in SETTINGS]
    full = se.simulate(network, noise=False)
    return [*layouts, full.take((full.quantities != Quantity.VM) | (full.buses == 0))]


def single_outages(network):
    """(branch, the network without it), for each branch whose loss leaves one island."""
    for branch in range(len(network.branches)):
        opened = network.branches.edit(branch, from_closed=False, to_closed=False)
        wrong = network.replace(branches=opened)
        if not Topology(wrong).island_of_node.any():
            yield branch, wrong


def objective_at(result, voltage):
    """The objective that the complex bus voltages `voltage` have in the problem of `result`."""
    model = result._model
    state = model.flat_state()
    known = ~np.isnan(voltage)
    state[model.topology.node_of_bus[known]] = np.c_[np.angle(voltage), abs(voltage)][known]
    return model.evaluate(state, result._target, model.scale * ~model.exact).objective
