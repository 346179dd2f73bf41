import json

import numpy as np
import pytest
from power_grid_model import PowerGridModel
from power_grid_model.utils import json_deserialize, json_serialize

import estimation as se
from tests.support.network_files import pgm_grid


def encoded(grid):
    heading = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}}
    return json.dumps({**heading, "data": grid}).encode()


def peer(grid):
    return PowerGridModel(json_deserialize(encoded(grid)))


def case(content):
    network = se.read_network(content, name="grid.json")
    return network, se.read_measurements(content, network)


def assert_same_voltages(ours, nodes, tolerance):
    voltage = (ours.vm_pu * np.exp(1j * np.radians(ours.va_deg)))[: len(nodes)]
    expected = nodes["u_pu"] * np.exp(1j * nodes["u_angle"])
    np.testing.assert_allclose(voltage, expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    "name",
    [
        *("1os2msr", "1os2msr-no-angle", "global-current-sensor", "transmission-case"),
        *("inf-measurement-with-injection", "three_winding_transformer"),
    ],
)
def test_a_sample_gives_its_expected_voltages(shared_data, name):
    folder = shared_data / "pgm" / name
    nodes = json.loads((folder / "sym_output.json").read_text())["data"]["node"]
    allowed = json.loads((folder / "params.json").read_text())
    atol = allowed["atol"]["default"] if isinstance(allowed["atol"], dict) else allowed["atol"]
    network, measurements = case((folder / "input.json").read_bytes())
    result, count = se.estimate(network, measurements), len(nodes)
    assert result.status == "converged"
    assert network.buses.id[:count].tolist() == [node["id"] for node in nodes]
    expected = [node["u_pu"] for node in nodes]
    np.testing.assert_allclose(result.vm_pu[:count], expected, allowed["rtol"], atol)
    if "u_angle" in nodes[0]:
        angles = np.array([node["u_angle"] for node in nodes])
        if name == "1os2msr-no-angle":
            # This file has an angle at the source's node, where power-grid-model itself gives 0.
            angles -= angles[0]
        np.testing.assert_allclose(np.radians(result.va_deg[:count]), angles, allowed["rtol"], atol)


def test_the_sample_with_a_metered_shunt_gives_its_expected_flow(shared_data):
    result = se.estimate(*case((shared_data / "pgm/line-power-sensor/input.json").read_bytes()))
    assert result.flow_from_mva[0] * 1e6 == pytest.approx(1800 + 180j, rel=1e-3)


def test_the_unobservable_sample_is_partial(shared_data):
    path = shared_data / "pgm/02-unobservable-with-branch-measurement/input.json"
    result = se.estimate(*case(path.read_bytes()))
    assert result.status == "partial"
    assert np.isnan(result.vm_pu).tolist() == [True] * 4 + [False] * 2


@pytest.mark.parametrize(
    ("component", "changes"),
    [
        ("line", {}),
        ("line", {"to_status": 0}),
        ("transformer", {"tap_side": 1, "tap_pos": -3}),
        ("transformer", {"tap_min": 5, "tap_max": -5}),
        ("three_winding_transformer", {"tap_side": 0}),
        ("three_winding_transformer", {"tap_side": 2, "tap_pos": -1, "status_2": 0}),
        ("source", {"status": 0}),
    ],
)
def test_the_power_flow_is_power_grid_models(component, changes):
    grid = pgm_grid()
    grid[component][-1].update(changes)
    nodes = peer(grid).calculate_power_flow()["node"]
    nodes["u_angle"] -= nodes["u_angle"][0]
    # Its links have an impedance of about 1e-6 pu.
    assert_same_voltages(se.power_flow(se.read_network(encoded(grid))), nodes, 2e-6)


def metered(angles):
    grid, random = pgm_grid(), np.random.default_rng(3)
    del grid["link"], grid["node"][-1], grid["sym_gen"][-1]
    solved = peer(grid).calculate_power_flow()
    grid["sym_voltage_sensor"] = [
        {
            "id": 100 + int(node["id"]),
            "measured_object": int(node["id"]),
            "u_sigma": node["u"] / 300,
        }
        | {"u_measured": node["u"] * random.normal(1, 0.003)}
        | ({"u_angle_measured": random.normal(node["u_angle"], 0.003)} if angles else {})
        for node in solved["node"][:4]
    ]
    places = [("line", "_from", 0), ("transformer", "_to", 1), ("source", "", 2)]
    places += [("sym_load", "", 4), ("sym_load", "", 4), ("sym_gen", "", 5), ("asym_load", "", 4)]
    places += [("three_winding_transformer", f"_{side}", 5 + side) for side in (1, 2, 3)]
    sensors = grid["sym_power_sensor"] = []
    for component, end, terminal in places:
        for row in solved[component]:
            sigmas = {"power_sigma": 6e4} if len(sensors) % 2 else {"p_sigma": 3e4, "q_sigma": 9e4}
            sensors.append(
                {"id": 200 + len(sensors), "measured_object": int(row["id"]), **sigmas}
                | {f"{power}_measured": random.normal(row[power + end], 5e4) for power in "pq"}
                | {"measured_terminal_type": terminal}
            )
    return grid


@pytest.mark.parametrize("angles", [False, True])
def test_the_estimate_from_noisy_sensors_is_power_grid_models(angles):
    grid = metered(angles)
    settings = {"calculation_method": "newton_raphson", "error_tolerance": 1e-11}
    nodes = peer(grid).calculate_state_estimation(**settings, max_iterations=100)["node"]
    assert_same_voltages(se.estimate(*case(encoded(grid)), tolerance=1e-11), nodes, 1e-8)


def test_a_sensor_on_one_of_several_loads_is_not_the_injection():
    grid = pgm_grid()
    sensor = {"measured_terminal_type": 4, "power_sigma": 1e4, "p_measured": 2e6, "q_measured": 0}
    grid["sym_power_sensor"] = [{"id": 90, "measured_object": 41, **sensor}]
    network, rows = case(encoded(grid))
    assert (rows.sigmas == 0).all()
    assert network.buses.id[rows.buses].tolist() == [2, 2]
    assert "90 p and 90 q: something else at the same bus has no meter" in rows.warnings[0]


def test_a_local_current_angle_is_the_lag_behind_the_voltage():
    grid = metered(angles=False)
    line = peer(grid).calculate_power_flow()["line"][0]
    sensor = {"id": 90, "measured_object": 11, "measured_terminal_type": 0, "i_sigma": 1}
    sensor |= {"angle_measurement_type": 0, "i_angle_sigma": 0.01, "i_measured": line["i_from"]}
    angle = np.arctan2(line["q_from"], line["p_from"])
    grid["sym_current_sensor"] = [sensor | {"i_angle_measured": angle}]
    _, rows = case(encoded(grid))
    power = rows.values[np.isin(rows.ids, ["90 p", "90 q"])] * 1e6
    assert power == pytest.approx([line["p_from"], line["q_from"]], rel=0.01)


def test_compact_lists_and_the_old_form_read_the_same():
    grid = metered(angles=True)
    compact = json_serialize(json_deserialize(encoded(grid)), use_compact_list=True)
    expected = se.estimate(*case(encoded(grid))).vm_pu
    for text in (compact, json.dumps(grid)):
        np.testing.assert_allclose(se.estimate(*case(text.encode())).vm_pu, expected, rtol=1e-12)


def test_a_load_without_a_power_is_not_a_zero_injection():
    grid = pgm_grid()
    grid["sym_load"].append({"id": 99, "node": 2, "status": 1, "type": 0})
    grid["fault"] = [{"id": 98, "status": 1, "fault_object": 2}]
    network = se.read_network(encoded(grid))
    assert network.is_passive().tolist() == [False] * 6 + [True]
    assert "leaves out 'fault', with id 98" in network.warnings[0]


@pytest.mark.parametrize(
    ("component", "changes", "message"),
    [
        ("line", {"to_node": 77}, "grid.json, line, id 12, column to_node: there is no node 77"),
        ("line", {"x1": None}, "column x1: a number is needed here"),
        ("line", {"id": 1}, "another component has the same id"),
        ("transformer", {"tap_pos": 9}, "not between tap_min and tap_max"),
    ],
)
def test_faults_are_named_by_component_id_and_attribute(problems, component, changes, message):
    grid = pgm_grid()
    grid[component][-1].update(changes)
    assert message in str(problems(case, encoded(grid))[0])


def test_other_datasets_are_refused(problems):
    content = encoded(pgm_grid())
    assert "no measurements" in problems(case, content)[0].cause
    assert "'sym_output'" in problems(case, content.replace(b"input", b"sym_output"))[0].cause
    assert "not valid JSON" in problems(case, content[:-9])[0].cause
    assert "only balanced" in problems(case, content.replace(b'"line"', b'"asym_line"'))[0].cause
