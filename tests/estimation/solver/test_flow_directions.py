"""Ammeters can leave several minima: the least is found, and a second as good is reported."""

import json
from pathlib import Path

import numpy as np
import pytest

import estimation as se
from estimation.network.model import Branches, Buses, BusKind, Generators, Network
from estimation.solver.currents import search as flow_directions
from sestudio.cli.main import main
from tests.support import ammeters
from tests.support.networks import meters

DATA = Path(__file__).parents[2] / "data" / "ammeters"


def line(q_load):
    return Network(
        buses=Buses(
            id=[1, 2], kind=[BusKind.REFERENCE, BusKind.PQ], p_load=[0, 0.4], q_load=[0, q_load]
        ),
        branches=Branches(id=[1], from_bus=0, to_bus=1, r=0.002, x=0.01),
        generators=Generators(bus=[0]),
    )


# With P and the current, Q is 0.2 or -0.2 pu, which moves the voltage at bus 2 by 0.004 pu.
LINE, ROWS = line(0.2), [("vm", 1, None, 1e-5), ("p", 1, 1, 1e-3), ("im", 1, 1, 1e-3)]
OPEN = meters(LINE, *ROWS, ("vm", 2, None, 0.004))


def files(folder, network="network.m", measurements="measurements.csv"):
    found = se.read_network(DATA / folder / network)
    return found, se.read_measurements(DATA / folder / measurements, found)


@pytest.mark.parametrize("method", ["auto", "hachtel"])
def test_a_flow_whose_direction_is_open_makes_the_verdict_doubtful(method):
    summary = se.study("estimate", LINE, OPEN, method=method).summary
    assert (summary["outcome"], summary["chi_square_passed"]) == ("doubtful", True)
    assert "another state as well" in summary["verdict"]
    assert summary["verdict"].endswith("at bus 2.")


@pytest.mark.parametrize("meter", [("vm", 2, None, 0.0005), ("q", 2, None, 0.05)], ids=str)
def test_a_meter_that_tells_the_direction_settles_it(meter):
    measurements = meters(LINE, *ROWS, meter)
    assert se.study("estimate", LINE, measurements).summary["outcome"] == "good"
    result = se.estimate(LINE, measurements)
    assert (result.ambiguous_buses.tolist(), result.warnings) == ([], [])


@pytest.mark.parametrize(
    "method",
    ["auto", "orthogonal", "gauss-newton", "constrained", "huber", "lav", "ewls", "two-stage"],
)
def test_every_method_that_uses_the_ammeter_warns(method):
    result = se.estimate(LINE, OPEN, method=method)
    assert result.ambiguous_buses.tolist() == [2]
    assert result.warnings[0].startswith("The readings fit another state as well")


def test_every_entry_point_warns(capsys):
    network, measurements = files("second-solution")
    warning = se.estimate(network, measurements).warnings[0]
    assert warning.startswith("The readings fit another state as well")
    estimator = se.Estimator(network, measurements)
    assert estimator.solve(measurements.values).warnings[0] == warning
    assert estimator.solve_many([measurements.values]).ambiguous.tolist() == [True]
    for kind in ("estimate", "diagnose", "compare"):
        options = {"methods": ["auto"]} if kind == "compare" else {}
        report = se.study(kind, network, measurements, **options)
        assert (report.summary["outcome"], warning in report.warnings) == ("doubtful", True)
    paths = [str(DATA / "second-solution" / name) for name in ("network.m", "measurements.csv")]
    assert main(["estimate", *paths, "--json"]) == 0
    assert warning in json.loads(capsys.readouterr().out)["warnings"]
    assert main(["estimate", *paths]) == 0
    assert " ".join(capsys.readouterr().out.split()).count("fit another state") == 1


@pytest.mark.parametrize("method", ["snapshots", "kalman"])
def test_a_series_warns(method):
    series = OPEN.extend(OPEN.replace(snapshots=1)).replace(times=("0", "1"))
    summary = se.study("tracking", LINE, series, method=method).summary
    assert summary["outcome"] == "doubtful"
    assert "In 2 snapshots the readings allow another state" in summary["next_step"]


def test_two_solutions_may_lie_close_together_on_the_circle():
    network = line(0.07)  # 20 degrees from its mirror image
    rows = [("vm", 1, None, 1e-6), ("p", 1, 1, 1e-4), ("im", 1, 1, 1e-4), ("vm", 2, None, 0.004)]
    assert se.estimate(network, meters(network, *rows)).ambiguous_buses.tolist() == [2]


@pytest.mark.parametrize("q_load", [-0.02, 0.05, 0.12])
def test_a_current_angle_and_a_voltage_can_leave_two_magnitudes(q_load):
    """|1 - d| = V is quadratic in the size of the drop d. Its roots have the product 1 - V^2."""
    network = line(q_load)
    network = network.replace(branches=network.branches.replace(r=0.02, x=0.2))
    rows = [("vm", 1, None, 1e-4), ("va", 1, None, 1e-4), ("vm", 2, None, 1e-4), ("ia", 1, 1, 1e-4)]
    measurements = meters(network, *rows)
    result = se.estimate(network, measurements)
    assert result.ambiguous_buses.tolist() == [2]
    true = abs(1 - measurements.true_voltage[1])
    roots = true, (1 - abs(measurements.true_voltage[1]) ** 2) / true
    assert min(abs(abs(1 - result.voltage[1]) - root) for root in roots) < 1e-6
    settled = se.estimate(network, meters(network, *rows, ("p", 1, 1, 0.01)))
    assert (settled.ambiguous_buses.tolist(), settled.warnings) == ([], [])


def test_a_second_solution_shows_in_the_flows_where_the_voltages_are_vague():
    rows = [("vm", 1, None, 0.004), *ROWS[1:], ("q", 2, None, 0.5)]
    network = LINE.replace(branches=LINE.branches.replace(r=0.0))
    assert se.estimate(network, meters(network, *rows)).ambiguous_buses.tolist() == [1, 2]


@pytest.mark.parametrize("method", ["auto", "orthogonal", "hachtel", "two-stage", "multi-area"])
@pytest.mark.parametrize("name", ["meters.csv", "meters-plus-q.csv", "control.csv"])
def test_a_feeder_whose_generator_balances_its_loads(name, method):
    network, measurements = files("feeder-local-minimum", "feeder.m", name)
    result = se.estimate(network, measurements, pseudo_measurements="all", method=method)
    assert result.objective < 1e-3  # the readings are exact to their last digit
    assert result.flow_from_mva[1] == pytest.approx(0.018 + 0.822j, abs=2e-3)


def test_a_meshed_network_with_a_local_minimum():
    network, measurements = files("meshed-local-minimum")
    _, size, angle = np.loadtxt(DATA / "meshed-local-minimum" / "truth.csv", delimiter=",").T
    dense = ammeters.DenseObjective(
        network, measurements.replace(true_voltage=size * np.exp(1j * np.radians(angle)))
    )
    result = se.estimate(network, measurements)
    assert result.objective == pytest.approx(dense.at(result.voltage))
    assert result.objective < dense.least() + 1e-3


@pytest.mark.parametrize("draw", [ammeters.meshed, ammeters.radial])
def test_sound_draws_reach_the_least_minimum(draw, stride):
    seeds, missed, flipped = range(0, 200, stride(8)), [], 0
    for seed in seeds:
        network, measurements = draw(seed)
        result = se.estimate(network, measurements)
        flipped += "other flow direction" in result.safeguards
        if not result.objective < ammeters.DenseObjective(network, measurements).least() + 0.01:
            missed.append(seed)
    assert len(missed) <= 0.01 * len(seeds), missed
    assert flipped > 0


def test_the_textbook_method_stays_in_its_minimum_and_says_so():
    stuck = 0
    for seed in range(12):
        network, measurements = ammeters.radial(seed)
        textbook = se.estimate(network, measurements, method="gauss-newton", start="fit")
        if textbook.objective > se.estimate(network, measurements).objective + 1:
            stuck += 1
            assert textbook.safeguards == []
            assert textbook.warnings[0].startswith("The readings fit another state better")
    assert stuck > 0


def test_a_search_that_reaches_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(flow_directions, "_FEWEST_TRIALS", 0)
    monkeypatch.setattr(flow_directions, "_MAX_TRIALS", 0)
    summary = se.study("estimate", LINE, OPEN).summary
    assert summary["outcome"] == "doubtful"
    assert "may fit better near measurement im 1/1." in summary["verdict"]


def test_ammeters_beside_power_meters_raise_no_doubt():
    network = se.load_example("pegase1354")
    assert se.estimate(network, se.simulate(network, currents="from")).warnings == []
