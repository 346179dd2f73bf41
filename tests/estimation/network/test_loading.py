from functools import partial

import numpy as np
import pytest

import estimation as se
from estimation.network.bridges import bridges
from estimation.network.loading import Ramp, with_branch, with_more_load, with_transfer
from estimation.network.model import Branches, Buses, Generators, Network
from estimation.network.topology import Topology
from tests.support.networks import awkward_network


def test_the_limit_of_a_lossless_line_is_the_nose_of_its_curve():
    """At unity power factor it carries V^2 / 2x, and the far end then stands at V / sqrt(2)."""
    network = Network(
        buses=Buses(id=[1, 2], kind=[3, 1]),
        branches=Branches(id=[1], from_bus=[0], to_bus=[1], x=0.1),
        generators=Generators(bus=[0]),
    )
    ramp = Ramp(partial(with_transfer, network, 0, 1), 0.3)
    assert ramp.limit == pytest.approx(5, rel=3e-4)
    assert ramp.power_flow(ramp.limit).vm_pu[1] == pytest.approx(0.5**0.5, abs=0.01)
    assert not ramp.power_flow(5.01).converged


def test_a_load_at_the_reference_bus_has_no_limit():
    network = awkward_network()
    assert np.isnan(Ramp(partial(with_more_load, network, bus=1), 100).limit)


def test_one_load_rises_alone_and_keeps_its_power_factor():
    network = se.load_example("ieee14")
    base = network.scheduled_injection()
    change = with_more_load(network, 50, 3).scheduled_injection() - base
    assert change == pytest.approx(np.eye(14)[3] * base[3] / 2)
    change = with_transfer(network, 1, 3, 2.0).scheduled_injection() - base
    assert change == pytest.approx(2 * np.eye(14)[1] - 2 * np.eye(14)[3] * base[3] / base[3].real)


@pytest.mark.parametrize("name", ["ieee57", "feeder33", "awkward"])
def test_bridges_are_the_branches_whose_loss_adds_an_island(name):
    network = awkward_network() if name == "awkward" else se.load_example(name)
    islands = len(Topology(network).reference_bus)
    expected = [
        len(Topology(with_branch(network, branch, closed=False)).reference_bus) > islands
        for branch in range(len(network.branches))
    ]
    assert bridges(Topology(network)).tolist() == expected
