"""What trips users of other estimators, each from the text of its files to the estimate.

The right values come from Ohm's law on a line or two, worked out here.
"""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study

IMPEDANCE, FAR = 0.02 + 0.1j, 0.97 * np.exp(-0.05j)
CURRENT = (1.02 - FAR) / IMPEDANCE
SENT, INJECTED = 1.02 * CURRENT.conjugate(), -FAR * CURRENT.conjugate()
LINE, SWITCH = "1 2 0.02 0.1 0 0 0 0 0 0 1", "2 3 0 0 0 0 0 0 0 0 1"
VOLTAGE = "V,vm,1,,,1.02,0.004"


def case(*branches, buses=2, base_mva=100, base_kv=110):
    rows = [
        f"{n} {3 if n == 1 else 1} 9 3 0 0 1 1 0 {base_kv} 1 1.1 0.9" for n in range(1, buses + 1)
    ]
    text = (
        f"function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = {base_mva};\n"
        f"mpc.bus = [{';'.join(rows)}];\nmpc.gen = [1 0 0 99 -99 1 100 1 99 0];\n"
        f"mpc.branch = [{';'.join(branches)}];\n"
    )
    return se.read_network(text.encode())


def power(name, place, value, sigma=1, base_mva=100):
    """The rows of a P and a Q meter. `place` is "bus,to_bus,branch"."""
    parts = {"p": value.real * base_mva, "q": value.imag * base_mva}
    return "\n".join(f"{k.upper()} {name},{k},{place},{v:.15g},{sigma}" for k, v in parts.items())


FLOW = power("line", "1,2,", SENT)


class Outcome:
    def __init__(self, network, *rows):
        text = "\n".join(["id,type,bus,to_bus,branch,value,sigma,unit", *rows])
        self.read = se.read_measurements(text.encode(), network)
        report = run_study("estimate", Case(network, self.read), {"tolerance": 1e-10})
        buses = report.tables["buses"]
        self.voltages = buses["vm_pu"] * np.exp(1j * np.radians(buses["va_deg"]))
        self.meters = {row["id"]: row for row in report.tables["measurements"].rows()}
        self.summary, self.warnings = report.summary, " ".join(report.warnings)

    def has(self, *voltages):
        assert_allclose(self.voltages, voltages, atol=1e-8)
        return self

    def statuses(self, *names):
        return {self.meters[name]["status"] for name in names}


@pytest.mark.parametrize("cells", [",1", "NaN,1", "#N/A,1", "999,inf"])
def test_a_row_without_a_reading_is_ignored_and_listed(cells):
    found = Outcome(case(LINE), VOLTAGE, FLOW, f"gap,p,2,,,{cells}").has(1.02, FAR)
    assert found.statuses("gap") == {"ignored"}
    assert "row 5" in found.read.warnings[0]
    assert "gap" in found.warnings


def test_a_negative_sigma_is_an_error():
    with pytest.raises(se.InputError, match="row 2, column sigma: '-1' is negative"):
        Outcome(case(LINE), "V,vm,1,,,1.02,-1", FLOW)


def test_a_percent_sigma_works_on_a_negative_and_on_a_zero_reading():
    network = case(LINE, "2 3 0.01 0.1 0 0 0 0 0 0 1", buses=3)
    rows = power("load", "2,,", INJECTED, "2%"), power("idle", "3,,", 0j, "2%")
    found = Outcome(network, VOLTAGE, *rows).has(1.02, FAR, FAR)
    assert INJECTED.real < 0
    for name in ("P load", "P idle"):
        assert found.meters[name]["sigma"] == pytest.approx(-2 * INJECTED.real)


def test_two_meters_on_one_quantity_both_count_each_with_its_own_residual():
    # Weights of 4 to 1 put the estimate a fifth of the way from the first to the second.
    found = Outcome(case(LINE), "a,vm,1,,,1.018,0.004", "b,vm,1,,,1.028,0.008", FLOW).has(1.02, FAR)
    assert_allclose([found.meters[name]["residual"] for name in "ab"], [-0.002, 0.008])
    assert found.summary["objective"] == pytest.approx(0.5**2 + 1)
    assert found.summary["degrees_of_freedom"] == 1


def test_injections_at_busbars_joined_by_a_closed_switch_add_up():
    rows = power("2", "2,,", 0.3 * INJECTED), power("3", "3,,", 0.7 * INJECTED)
    Outcome(case(LINE, SWITCH, buses=3), VOLTAGE, *rows).has(1.02, FAR, FAR)


def test_a_flow_meter_beside_a_closed_switch_is_used():
    Outcome(case(LINE, SWITCH, buses=3), VOLTAGE, power("in", "2,1,", INJECTED)).has(1.02, FAR, FAR)


def test_a_flow_meter_on_a_switch_stands_in_for_the_injection_beyond_it():
    rows = power("2", "2,,", 0.3 * INJECTED), power("switch", "2,3,", -0.7 * INJECTED)
    Outcome(case(LINE, SWITCH, buses=3), VOLTAGE, *rows).has(1.02, FAR, FAR)


def test_a_flow_meter_on_a_switch_that_cannot_be_used_is_explained():
    rows = FLOW, power("switch", "2,3,", -0.7 * INJECTED)
    found = Outcome(case(LINE, SWITCH, buses=3), VOLTAGE, *rows).has(1.02, FAR, FAR)
    assert found.statuses("P switch", "Q switch") == {"ignored"}
    assert "P switch and Q switch: the flow through a closed switch" in found.warnings


@pytest.mark.parametrize("megawatts", [0, 40])
@pytest.mark.parametrize(("place", "reason"), [("3,,", "no supply"), ("2,3,", "branch is open")])
def test_a_meter_where_the_model_is_switched_off_is_named(place, reason, megawatts):
    network = case(LINE, "2 3 0.01 0.1 0 0 0 0 0 0 0", buses=3)
    found = Outcome(network, VOLTAGE, FLOW, f"stray,p,{place},{megawatts},1")
    assert_allclose(found.voltages[:2], [1.02, FAR], atol=1e-8)
    assert found.statuses("stray") == {"ignored"}
    assert "measurement stray" in found.warnings
    assert reason in found.warnings
    assert ("topology may be wrong" in found.warnings) == bool(megawatts)


def test_a_line_open_at_one_end_still_draws_its_charging_current():
    line = {"from_node": 1, "to_node": 2, "from_status": 1, "r1": 2.42, "x1": 12.1, "tan1": 0}
    data = {
        "node": [{"id": bus, "u_rated": 110e3} for bus in (1, 2)],
        "line": [
            line | {"id": 3, "to_status": 1, "c1": 0},
            line | {"id": 4, "to_status": 0, "c1": 4e-6},
        ],
        "source": [{"id": 5, "node": 1, "status": 1, "u_ref": 1}],
    }
    file = {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": data}
    half = 1j * np.pi * 50 * 4e-6 * 110**2 / 100
    charging = 1.02**2 * (half + 1 / (IMPEDANCE + 1 / half)).conjugate()
    rows = power("bus", "1,,", SENT + charging), power("open", "1,2,4", charging)
    found = Outcome(se.read_network(json.dumps(file).encode()), VOLTAGE, *rows).has(1.02, FAR)
    assert found.meters["Q open"]["estimate"] == pytest.approx(100 * charging.imag)


def test_a_flow_on_parallel_branches_lists_the_candidates():
    network = case("1 2 0.5 0.9 0 0 0 0 0 0 1", LINE)
    with pytest.raises(se.InputError, match="parallel branches 1 and 2 join buses 1 and 2"):
        Outcome(network, VOLTAGE, FLOW)
    Outcome(network, VOLTAGE, power("line", "1,2,2", SENT)).has(1.02, FAR)


@pytest.mark.parametrize("row", ["V,vm,1,,,112.2,0.4,kV", "I,im,1,2,,300,3,A"])
def test_volts_and_amperes_without_a_base_voltage_say_just_that(row):
    with pytest.raises(se.InputError, match="no base kV for bus 1") as refusal:
        Outcome(case(LINE, base_kv=0), row, FLOW)
    assert len(refusal.value.problems) == 1


def test_a_current_magnitude_at_zero_current():
    network = case(LINE, "2 3 0.01 0.1 0 0 0 0 0 0 1", buses=3)
    rows = FLOW, power("idle", "3,,", 0j), "I,im,2,3,,0,2,A"
    found = Outcome(network, VOLTAGE, *rows).has(1.02, FAR, FAR)
    assert found.summary["status"] == "converged"
    assert found.meters["I"]["estimate"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("base_mva", [1, 250])
def test_a_base_power_other_than_100_mva(base_mva):
    amperes = abs(CURRENT) * base_mva * 1e6 / (3**0.5 * 110e3)
    rows = power("line", "1,2,", SENT, "1%", base_mva), f"I,im,1,2,,{amperes:.15g},1%,A"
    found = Outcome(case(LINE, base_mva=base_mva), "V,vm,1,,,112.2,0.4,kV", *rows).has(1.02, FAR)
    assert found.meters["P line"]["estimate"] == pytest.approx(SENT.real * base_mva)
    assert found.meters["I"]["estimate"] == pytest.approx(amperes)
