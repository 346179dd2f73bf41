from itertools import combinations

import numpy as np
import pytest

import estimation as se
from estimation.measurements.simulation import read_meters
from estimation.network.parameters import Kind, Parameters
from estimation.placement import program
from tests.support.networks import awkward_network, everywhere, meters
from tests.support.placing import buses_of, place, place_and_simulate

IEEE14 = se.load_example("ieee14")
ONLY_PMUS = {"voltages": "none", "injections": "none", "flows": "none", "noise": False}


def critical_cases(report, status):
    rows = report.tables["weaknesses"].rows()
    return {(r["measurement"], r["parameter"], r["element"]) for r in rows if r["status"] == status}


class Dense:
    """Critical cases from finite differences of a textbook model, and dense least squares."""

    def __init__(self, network, rows):
        self.rows, parameters = rows, Parameters.of(network)
        size, values = len(network.buses), parameters.values(network)
        truth = se.power_flow(network).voltage
        point = np.concatenate([np.angle(truth), abs(truth), values])

        def readings(at):
            changed = parameters.applied(network, at[2 * size :])
            return self.read(changed, at[size : 2 * size] * np.exp(1j * at[:size]))

        steps = 1e-6 * np.eye(len(point))
        jacobian = np.array([readings(point + s) - readings(point - s) for s in steps]).T / 2e-6
        self.state, self.effects = np.split(jacobian / rows.sigmas[:, None], [2 * size], axis=1)

    def read(self, network, voltage):
        lines, rows = network.branches, self.rows
        series, near, far = (
            1 / (lines.r + 1j * lines.x),
            voltage[lines.from_bus],
            voltage[lines.to_bus],
        )
        sent = ((series + 1j * lines.b_from) * near / lines.tap - series * far) / lines.tap
        back = (series + 1j * lines.b_to) * far - series * near / lines.tap
        injected = 1j * network.buses.b_shunt * voltage
        np.add.at(injected, np.append(lines.from_bus, lines.to_bus), np.append(sent, back))
        flow = np.where(
            lines.from_bus[rows.branches] == rows.buses, sent[rows.branches], back[rows.branches]
        )
        v, i = voltage[rows.buses], np.where(rows.branches < 0, injected[rows.buses], flow)
        s = v * i.conj()
        return np.choose(
            rows.quantities,
            [np.angle(v), abs(v), s.real, s.imag, i.real, i.imag, abs(i), np.angle(i)],
        )

    def critical(self, used):
        """Ids of the critical readings, and of those that a parameter can stand in for."""
        basis, sizes, _ = np.linalg.svd(self.state[used], full_matrices=False)
        basis = basis[:, sizes > 1e-4]
        left = self.effects[used] - basis @ (basis.T @ self.effects[used])
        left = left[:, np.linalg.norm(left, axis=0) > 1e-3]
        explained = (left**2 / np.sum(left**2, axis=0)).max(axis=1)
        return set(self.rows.ids[used][1 - np.sum(basis**2, axis=1) - explained < 1e-6])


@pytest.fixture(scope="module")
def sparse_meters(worked):
    given = se.read_measurements(worked / "ieee14_41_exact.csv", IEEE14)
    return read_meters(IEEE14, given, se.power_flow(IEEE14))


@pytest.mark.parametrize(("channel_set", "count"), [("voltage", 2), ("currents", 3)])
def test_no_fewer_pmus_resolve_what_can_be_resolved(sparse_meters, channel_set, count):
    pmus = se.simulate(IEEE14, pmus=list(range(1, 15)), **ONLY_PMUS)
    rows = sparse_meters.extend(pmus if channel_set == "currents" else pmus.take(pmus.branches < 0))
    dense, old = Dense(IEEE14, rows), np.arange(len(rows)) < len(sparse_meters)

    def critical_with(buses):
        return dense.critical(old | np.isin(rows.buses + 1, buses))

    report = place(IEEE14, sparse_meters, goal="identifiability", channel_set=channel_set)
    unresolvable = critical_with(range(1, 15))
    assert (report.summary["count"], report.summary["optimal"]) == (count, True)
    assert (
        critical_with(buses_of(report))
        == unresolvable
        == {w[0] for w in critical_cases(report, "unresolvable")}
    )
    assert all(
        critical_with(fewer) != unresolvable for fewer in combinations(range(1, 15), count - 1)
    )
    # The only voltage meter is critical by rank, though line charging leaves it some share.
    assert {w[0] for w in critical_cases(report, "resolved")} == critical_with(
        []
    ) - unresolvable | {"m1"}


def test_the_estimator_finds_no_critical_measurement_afterwards():
    network = se.load_example("ieee118")
    scada = se.simulate(network, injections="none", voltages="reference")
    assert se.estimate(network, scada).critical.any()
    for channel_set in ("voltage", "currents"):
        report, simulated = place_and_simulate(
            network, scada, goal="identifiability", channel_set=channel_set
        )
        assert report.summary["optimal"]
        assert not se.estimate(network, simulated).critical.any()


@pytest.mark.parametrize(("example", "buses"), [("ieee14", [9]), ("ieee30", [10, 24])])
@pytest.mark.parametrize("zero_parameters", [False, True])
def test_with_full_metering_only_the_shunts_stay_hidden(example, buses, zero_parameters):
    report = place(
        se.load_example(example), goal="identifiability", zero_parameters=zero_parameters
    )
    assert report.summary["count"] == 0
    assert critical_cases(report, "unresolvable") == {
        (f"Q {bus}", "shunt", f"bus {bus}") for bus in buses
    }


def test_a_parameter_of_zero_is_doubted_on_request():
    scada = se.simulate(IEEE14, injections="none")
    plain, doubting = (
        critical_cases(place(IEEE14, scada, goal="identifiability", zero_parameters=z), "resolved")
        for z in (False, True)
    )
    assert ("Q 9-10", Kind.B.name.lower(), "branch 16 (9-10)") in doubting - plain


def test_forbidden_buses_leave_a_critical_pair_unresolvable(sparse_meters):
    report = place(IEEE14, sparse_meters, goal="identifiability", forbidden=[7, 8])
    assert ("m13", "x", "branch 14 (7-8)") in critical_cases(report, "unresolvable")
    assert "m13 against x" in report.summary["next_step"]


def test_a_placement_that_cannot_be_finished_in_time_is_given_up(sparse_meters, monkeypatch):
    options = {"goal": "identifiability", "time_limit": 1e-9}
    assert place(IEEE14, sparse_meters, **options).summary["count"] >= 3
    monkeypatch.setattr(program, "_LEAST_OVERTIME", 0)
    summary = place(IEEE14, sparse_meters, **options).summary
    assert (summary["outcome"], summary["count"]) == ("none", None)
    assert summary["next_step"] == "Raise the time limit."


def test_costs_steer_the_choice(sparse_meters):
    first = buses_of(place(IEEE14, sparse_meters, goal="identifiability"))
    dear = place(IEEE14, sparse_meters, goal="identifiability", costed_buses=first, bus_costs=[10])
    assert dear.summary["cost"] < 10 * len(first)


@pytest.mark.parametrize("zero_injection", ["declared", "auto"])
def test_the_awkward_network_ends_without_critical_readings(zero_injection):
    network = awkward_network()
    scada = meters(
        network,
        *everywhere(network, "p", "q", flows=False),
        ("vm", 7, None, 0.004),
        ("vm", 202, None, 0.004),
    )
    assert se.estimate(network, scada).critical.any()
    report, simulated = place_and_simulate(
        network, scada, goal="identifiability", zero_injection=zero_injection
    )
    assert report.summary["optimal"]
    assert not se.estimate(network, simulated).critical.any()


@pytest.mark.parametrize(("example", "buses"), [("ieee14", [8]), ("ieee30", [11, 13, 26])])
def test_with_one_voltage_meter_the_radial_buses_of_nagy_are_found(example, buses):
    network = se.load_example(example)
    scada = se.simulate(network, voltages="reference")
    assert buses_of(place(network, scada, goal="identifiability")) == buses
