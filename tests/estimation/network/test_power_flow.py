import numpy as np
import pytest
from pypower import api as pypower

import estimation as se
from estimation.network.loading import with_more_load
from estimation.network.model import BusKind
from tests.support.dense import end_currents
from tests.support.networks import awkward_network


def test_ieee_118_gives_the_published_figures():
    network = se.load_example("ieee118")
    result = se.power_flow(network)
    assert result.losses_mw == pytest.approx(132.863, abs=5e-4)
    assert result.vm_pu[network.bus_position[76]] == pytest.approx(0.943, abs=5e-4)
    assert result.va_deg[network.bus_position[89]] == pytest.approx(39.75, abs=5e-3)


@pytest.mark.parametrize(("ours", "theirs"), [("ieee14", "case14"), ("ieee57", "case57")])
def test_voltages_and_flows_equal_pypowers(ours, theirs):
    options = pypower.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11)
    peer, _ = pypower.runpf(getattr(pypower, theirs)(), options)
    result = se.power_flow(se.load_example(ours), tolerance=1e-11)
    np.testing.assert_allclose(np.c_[result.vm_pu, result.va_deg], peer["bus"][:, 7:9], atol=1e-8)
    flows = np.c_[result.flow_from_mva, result.flow_to_mva].view(float)
    np.testing.assert_allclose(flows, peer["branch"][:, 13:17], atol=1e-6)


def test_the_awkward_network_obeys_its_circuits_and_balances_at_every_bus():
    network = awkward_network()
    buses, table, result = network.buses, network.branches, se.power_flow(network)
    voltage, ends = np.nan_to_num(result.voltage), np.c_[table.from_bus, table.to_bus]
    currents = np.array([end_currents(network, branch, voltage) for branch in range(len(table))])
    flows = np.c_[result.flow_from_mva, result.flow_to_mva] / 50
    lines = ~table.is_link
    np.testing.assert_allclose(flows[lines], (voltage[ends] * currents.conj())[lines], atol=1e-12)

    outflow = abs(voltage) ** 2 * (buses.g_shunt - 1j * buses.b_shunt)
    np.add.at(outflow, ends, flows)
    loads = (buses.kind == BusKind.PQ) & buses.in_service
    np.testing.assert_allclose(
        outflow[loads], -(buses.p_load + 1j * buses.q_load)[loads], atol=1e-7
    )
    held = [network.bus_position[bus] for bus in (7, 202, 5)]
    np.testing.assert_allclose(result.vm_pu[held], [1.04, 0.99, 1.02])
    np.testing.assert_allclose(np.radians(result.va_deg[held[:2]]), [0.3, -0.5])
    assert np.nanmin(result.vm_pu) > 0.9
    assert result.warnings == ["No source supplies bus 99."]


def test_a_line_open_at_one_end_still_draws_its_charging():
    result = se.power_flow(awkward_network())
    assert result.flow_to_mva[13] == 0
    assert result.flow_from_mva[13].imag == pytest.approx(
        -0.07 * 50 * result.vm_pu[2] ** 2, rel=0.01
    )


def test_ieee_118_carries_218_percent_more_load_and_no_more():
    network = se.load_example("ieee118")
    assert se.power_flow(with_more_load(network, 218)).converged
    beyond = se.power_flow(with_more_load(network, 219))
    assert not beyond.converged
    assert np.isnan([*beyond.vm_pu, beyond.losses_mw]).all()


def test_an_island_without_a_reference_is_balanced_by_its_generator_with_a_warning():
    network = se.load_example("ieee14")
    result = se.power_flow(network.replace(generators=network.generators.edit(0, in_service=False)))
    assert result.injection_mva[0] == pytest.approx(0, abs=1e-5)
    assert "generation at bus 2 balances" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"to_bus": 0}, "branch 1: it joins a bus to itself"),
        ({"to_bus": 99}, "branch 1: an end has no bus"),
        ({"x": np.nan}, "branch 1: x is not a finite number"),
        ({"r": 0, "x": 0, "tap": 1.1}, "branch 1: a transformer needs an impedance"),
        ({"id": 2}, "branch 2: its id is used twice"),
    ],
)
def test_an_impossible_branch_is_refused(change, message):
    network = se.load_example("ieee14")
    with pytest.raises(se.InputError, match=message):
        network.replace(branches=network.branches.edit(0, **change))
