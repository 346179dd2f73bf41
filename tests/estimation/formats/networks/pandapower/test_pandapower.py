import copy
import json
import sys
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.estimation import estimate as peer_estimate

import estimation as se

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower.*")


@cache
def station():
    """Every element that is read, on a base of 7 MVA at 60 Hz, with gaps in the indices."""
    net = pp.create_empty_network(sn_mva=7, f_hz=60)
    for index, kilovolts in {3: 110, 1: 110, 8: 20, 9: 20, 12: 20, 14: 10, 20: 20, 21: 20}.items():
        pp.create_bus(net, kilovolts, index=index, geodata=(index, -index))
    pp.create_bus(net, 20, index=30, in_service=False)
    pp.create_ext_grid(net, 3, 1.02, va_degree=10)
    for index, (first, second) in {
        5: (3, 1),
        2: (9, 12),
        7: (12, 20),
        4: (8, 21),
        6: (9, 30),
    }.items():
        pp.create_line_from_parameters(
            net, first, second, 3, 0.16, 0.12, 270, 0.4, index=index, g_us_per_km=2, parallel=2
        )
    tap = {"tap_neutral": 1, "tap_pos": 3, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(
        net, 1, 8, 25, 112, 20.5, 0.3, 11, 29, 0.4, shift_degree=150, tap_side="lv", **tap
    )
    pp.create_transformer3w_from_parameters(
        *(
            net,
            1,
            20,
            14,
            115,
            21,
            10.4,
            40,
            25,
            15,
            10,
            11,
            12,
            0.3,
            0.32,
            0.35,
            30,
            0.5,
            150,
            330,
        ),
        **tap,
        tap_side="mv",
        tap_step_degree=0,
    )
    pp.create_switch(net, 8, 9, "b")
    pp.create_switch(net, 21, 12, "b", z_ohm=0.5)
    pp.create_switch(net, 20, 9, "b", closed=False)
    pp.create_switch(net, 20, 7, "l", closed=False)
    pp.create_impedance(net, 12, 20, 0.02, 0.3, 10, bf_pu=0.01, gt_pu=0.002)
    pp.create_load(net, 9, 4, 1, scaling=0.8)
    pp.create_load(net, 12, 3, 1)
    pp.create_load(net, 12, 2, 0.5)
    pp.create_load(net, 14, 9, 9, in_service=False)
    pp.create_load(net, 14, 5, 2)
    pp.create_sgen(net, 12, 1.5, -0.2)
    pp.create_gen(net, 20, 3, 1.05, scaling=0.9)
    pp.create_shunt(net, 14, -0.5, 0.01, vn_kv=10.5, step=2, max_step=3)
    return net


@pytest.fixture
def net():
    return copy.deepcopy(station())


def read(net):
    return se.read_network(pp.to_json(net).encode(), name="net.json")


def assert_same_voltages(ours, theirs, tolerance):
    count = len(theirs)
    voltage = ours.vm_pu[:count] * np.exp(1j * np.radians(ours.va_deg[:count]))
    expected = theirs.vm_pu * np.exp(1j * np.radians(theirs.va_degree))
    np.testing.assert_allclose(voltage, expected, atol=tolerance, rtol=0)


def assert_same_power_flow(net):
    network = read(net)
    pp.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=40)
    assert network.buses.id[: len(net.bus)].tolist() == net.bus.index.tolist()
    assert_same_voltages(se.power_flow(network), net.res_bus.loc[net.bus.index], 1e-7)
    return network


@pytest.mark.parametrize("name", ["case14", "mv_oberrhein"])
def test_the_power_flow_of_a_sample_is_pandapowers(shared_data, name):
    path = shared_data / "pandapower" / f"{name}.json"
    net, network = pp.from_json(str(path)), se.read_network(path)
    pp.runpp(net, numba=False)
    forgetting = network.replace(buses=network.buses.replace(vm=1.0))
    assert_same_voltages(se.power_flow(forgetting), net.res_bus, 1e-7)
    assert not network.warnings


def setting(table, **values):
    def change(net):
        for column, value in values.items():
            net[table][column] = value

    return change


def further_appliances(net):
    pp.create_storage(net, 21, 0.4, 10, q_mvar=0.1)
    pp.create_motor(net, 21, 0.5, 0.85, efficiency_percent=92, loading_percent=80)
    pp.create_ward(net, 9, 0.3, 0.1, 0.2, 0.4)
    pp.create_xward(net, 14, 0.3, 0.1, 0.2, 0.4, 0.5, 4, 1.01)
    pp.create_asymmetric_load(net, 21, 0.1, 0.2, 0.3, 0.01, 0.02, 0.03)
    pp.create_dcline(net, 1, 21, -1.2, 2, 0.05, 1.02, 1.06)


def characteristic_tables(net):
    columns = {"id_characteristic": 0, "step": [2, 3], "voltage_ratio": [1.01, 1.04]}
    columns |= {"angle_deg": [0.5, 2], "vk_percent": [11.5, 12], "vkr_percent": [0.3, 0.4]}
    net["trafo_characteristic_table"] = pd.DataFrame(columns)
    setting("trafo", tap_dependency_table=True, id_characteristic_table=0)(net)
    columns = {"id_characteristic": 4, "step": [1, 2], "p_mw": [0, 0.1], "q_mvar": [-1, -1.7]}
    net["shunt_characteristic_table"] = pd.DataFrame(columns)
    setting("shunt", step_dependency_table=True, id_characteristic_table=4)(net)


CHANGES = {
    "as built": setting("bus"),
    "tap with an angle": setting("trafo", tap_side="hv", tap_step_degree=60.0),
    "ideal shifter": setting("trafo", tap_changer_type="Ideal"),
    "no changer": setting("trafo", tap_changer_type=None),
    "second changer": setting(
        "trafo",
        tap2_side="hv",
        tap2_pos=-2,
        tap2_neutral=0,
        tap2_step_degree=1.0,
        tap2_changer_type="Ideal",
        tap2_step_percent=np.nan,
    ),
    "uneven leakage": setting(
        "trafo", parallel=2, leakage_resistance_ratio_hv=0.2, leakage_reactance_ratio_hv=0.9
    ),
    "high side tap": setting("trafo3w", tap_side="hv", loss_side="lv"),
    "high star tap": setting(
        "trafo3w", tap_side="hv", tap_at_star_point=True, tap_step_degree=20.0
    ),
    "low star tap": setting("trafo3w", tap_side="lv", tap_at_star_point=True),
    "inert star tap": setting("trafo3w", tap_at_star_point=True, tap_step_degree=np.nan),
    "varying loads": setting("load", const_z_p_percent=[30, 10, 50, 0, 5], const_i_q_percent=40),
    "open winding": lambda net: pp.create_switch(net, 14, 0, "t3", closed=False),
    "open transformer": lambda net: pp.create_switch(net, 8, 0, "t", closed=False),
    "pi model": lambda net: pp.set_user_pf_options(net, trafo_model="pi"),
    "further appliances": further_appliances,
    "characteristics": characteristic_tables,
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_power_flow_is_pandapowers(net, change):
    CHANGES[change](net)
    assert_same_power_flow(net)


def test_ids_and_names_follow_the_tables(net):
    network = read(net)
    assert network.buses.id[-1] == 100
    assert network.buses.star_point.tolist() == [False] * 9 + [True]
    assert network.branches.id.tolist() == [5, 2, 7, 4, 6, 10, 20, 30, 40, 50, 60, 61, 62]
    assert network.branches.name[[0, 5, 7]].tolist() == ["line 5", "trafo 0", "trafo3w 0 mv"]
    assert (network.buses.x[0], network.buses.y[0]) == (3, -3)


def test_what_is_left_out_is_a_warning(net):
    pp.create_svc(net, 21, 1, -10, 1.0, 90)
    pp.control.ContinuousTapControl(net, 0, 1.0)
    pp.set_user_pf_options(net, enforce_q_lims=True)
    network = read(net)
    for word, warning in zip(("svc 0", "controller", "enforce_q"), network.warnings, strict=True):
        assert word in warning
    assert not network.is_passive()[network.bus_position[21]]


def estimated(net):
    content = pp.to_json(net).encode()
    network = se.read_network(content)
    measurements = se.read_measurements(content, network)
    return se.estimate(network, measurements, tolerance=1e-10), measurements


def test_the_sample_gives_the_published_estimate(shared_data):
    path = shared_data / "pandapower" / "3bus_wls.json"
    network = se.read_network(path)
    result = se.estimate(network, se.read_measurements(path, network))
    np.testing.assert_allclose(result.vm_pu[:3], [0.99963, 0.97416, 0.94389], atol=1e-5)
    np.testing.assert_allclose(result.va_deg[:3], [0, -1.2475, -2.7457], atol=1e-4)


def test_the_estimate_from_noisy_meters_is_pandapowers(net):
    net.bus = net.bus.drop(30)
    net.line = net.line.drop(6)
    net.switch = net.switch.drop(3)
    pp.runpp(net, numba=False)
    random = np.random.default_rng(1)

    def meter(kind, element, index, value, sigma, side=None):
        pp.create_measurement(net, kind, element, random.normal(value, sigma), sigma, index, side)

    for bus in (3, 12, 14):
        meter("v", "bus", bus, net.res_bus.vm_pu[bus], 0.004)
    for kind, unit in (("p", "mw"), ("q", "mvar")):
        for bus in (1, 9, 12, 20, 21):
            meter(kind, "bus", bus, net.res_bus[f"{kind}_{unit}"][bus], 0.1)
        ends = [("line", 5, "from"), ("line", 2, "to"), ("trafo", 0, "lv")]
        for element, index, side in [*ends, ("trafo3w", 0, "hv"), ("trafo3w", 0, "lv")]:
            meter(
                kind,
                element,
                index,
                net[f"res_{element}"][f"{kind}_{side}_{unit}"][index],
                0.1,
                side,
            )
    meter("i", "trafo", 0, net.res_trafo.i_hv_ka[0], 0.001, "hv")
    ours, _ = estimated(net)
    assert peer_estimate(net, init="results", tolerance=1e-9)["success"]
    assert_same_voltages(ours, net.res_bus_est.loc[net.bus.index], 2e-6)


def test_meters_on_loads_count_only_if_all_at_the_bus_have_one(net):
    for element, index, value in (("load", 1, 3), ("load", 2, 2), ("load", 4, 5)):
        pp.create_measurement(net, "p", element, value, 0.3, index)
    _, rows = estimated(net)
    assert rows.ids.tolist() == ["2"]
    assert rows.values * 7 == pytest.approx([-5])
    assert "measurements 0 and 1: something else at the same bus" in rows.warnings[0]
    pp.create_measurement(net, "p", "sgen", 1.5, 0.3, 0)
    _, rows = estimated(net)
    assert rows.ids[1] == "0 + 1 + 3"
    assert (rows.values[1] * 7, rows.sigmas[1] * 7) == pytest.approx((-3.5, 0.3 * 3**0.5))


def test_a_side_may_be_a_bus_and_old_files_count_generation_positive(net):
    pp.create_measurement(net, "p", "line", 1, 0.1, 2, side=12)
    pp.create_measurement(net, "p", "bus", 7, 0.1, 14)
    _, rows = estimated(net)
    assert (rows.buses[0], rows.branches[0], rows.values[1]) == (4, 1, pytest.approx(-1))
    net.format_version = "2.2.0"
    assert estimated(net)[1].values[1] == pytest.approx(1)


def test_measurements_move_to_a_network_with_the_same_ids(net, network, problems):
    pp.create_measurement(net, "p", "bus", 7, 0.1, 14)
    content = pp.to_json(net).encode()
    rebased = se.read_network(content).replace(base_mva=70)
    assert se.read_measurements(content, rebased).values == pytest.approx([-0.1])
    assert (
        "bus 14, which the network lacks"
        in problems(se.read_measurements, content, network)[0].cause
    )


def test_faults_are_named_by_table_index_and_column(net, problems):
    net.line.loc[7, "to_bus"] = 99
    net.trafo["vk_percent"] = np.nan
    assert [str(problem) for problem in problems(read, net)] == [
        "net.json, table line, index 7, column to_bus: there is no bus 99",
        "net.json, table trafo, index 0, column vk_percent: a number is needed here",
    ][::-1]


def test_the_classes_that_a_file_names_are_not_imported(net):
    content = json.loads(pp.to_json(net))
    content["_module"] = content["_object"]["bus"]["_module"] = "this"
    assert len(se.read_network(json.dumps(content).encode()).buses) == 10
    assert "this" not in sys.modules
