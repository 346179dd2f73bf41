"""Chen's stressed IEEE 118 cases, from "Power System State Estimation Using Phasor Measurement
Units": a high load, and one branch wrongly out of service."""

import numpy as np

import estimation as se
from estimation.estimators.result import fit_of
from estimation.measurements.simulation import read_meters
from estimation.measurements.types import Quantity
from estimation.network.bridges import bridges
from estimation.network.loading import with_branch
from estimation.network.topology import Topology
from estimation.studies.simulation.meters import CHEN_SIGMAS, chens_meters


def chens_layouts(network):
    """Noise-free sets for the four settings, then section 3.2's with one voltage meter."""
    truth = se.power_flow(network)
    layouts = [read_meters(network, chens_meters(network, name), truth) for name in CHEN_SIGMAS]
    full = se.simulate(network, noise=False)
    return [*layouts, full.take((full.quantities != Quantity.VM) | (full.buses == 0))]


def single_outages(network):
    """(branch, the network without it), for each branch whose loss leaves one island."""
    for branch in np.flatnonzero(~bridges(Topology(network))).tolist():
        yield branch, with_branch(network, branch, closed=False)


def objective_at(result, voltage):
    """The objective that the complex bus voltages `voltage` have in the problem of `result`."""
    model = fit_of(result).model
    state = model.flat_state()
    known = ~np.isnan(voltage)
    state[model.topology.node_of_bus[known]] = np.c_[np.angle(voltage), abs(voltage)][known]
    return model.evaluate(
        state, fit_of(result).readings, model.root_weights * ~model.constrained
    ).objective
