import importlib
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estimation as se
from tests.support.networks import read_once


def read_case(text):
    return se.read_network(text.encode(), name="tiny.m")


def written_table(text, name):
    """A table as the file spells it, parsed with none of the reader's code."""
    body = text.partition(f"\nmpc.{name} = [")[2].partition("\n];")[0]
    body = re.sub(r"%.*", "", body).replace(";", "")
    for fraction, value in {
        "50/3": 50 / 3,
        "135/sqrt(3)": 135 / 3**0.5,
        "12/sqrt(3)": 12 / 3**0.5,
    }.items():
        body = body.replace(fraction, repr(value))
    return np.loadtxt(body.splitlines(), ndmin=2)


def assert_holds(network, base, bus, gen, branch):
    buses, branches, units = network.buses, network.branches, network.generators
    assert network.base_mva == pytest.approx(base)
    assert_array_equal(buses.id, bus[:, 0])
    assert_array_equal(np.where(buses.in_service, buses.kind, 4), bus[:, 1])
    powers = np.c_[buses.p_load, buses.q_load, buses.g_shunt, buses.b_shunt]
    assert_allclose(powers * base, bus[:, 2:6], rtol=1e-12)
    state = np.c_[buses.vm, np.degrees(buses.va), np.nan_to_num(buses.base_kv)]
    assert_allclose(state, bus[:, 7:10], rtol=1e-12)
    assert_array_equal(buses.id[np.c_[branches.from_bus, branches.to_bus]], branch[:, :2])
    impedances = np.c_[branches.r, branches.x, branches.b_from + branches.b_to]
    assert_allclose(impedances, branch[:, 2:5], rtol=1e-12)
    assert_array_equal(branches.tap, branch[:, 8] + (branch[:, 8] == 0))
    assert_allclose(np.degrees(branches.shift), branch[:, 9], rtol=1e-12)
    assert_array_equal(branches.from_closed, branch[:, 10])
    units = units.take(slice(len(gen)))
    assert_array_equal(buses.id[units.bus], gen[:, 0])
    outputs = np.c_[units.p, units.q, units.q_max, units.q_min]
    assert_allclose(outputs * base, gen[:, 1:5], rtol=1e-12)
    assert_array_equal(np.c_[units.vm, units.in_service], gen[:, [5, 7]])


def test_all_78_cases_of_matpower_match_an_independent_parse(matpower_data, stride):
    paths = sorted(matpower_data.glob("case*.m"))
    assert len(paths) == 78
    for path in paths[:: stride(7)]:
        text = path.read_text("utf-8")
        bus, gen, branch = (written_table(text, name) for name in ("bus", "gen", "branch"))
        base = 50 / 3 if "baseMVA = 50/3" in text else float(re.search(r"MVA = (\d+);", text)[1])
        if "Vbase^2 / Sbase" in text:
            branch[:, 2:4] *= base / bus[0, 9] ** 2
        if "[PD, QD]) / 1e3" in text:
            bus[:, 2:4] /= 1000
        if "pf = 0.85" in text:
            bus[:, 2:4] = bus[:, [2]] * [0.85, (1 - 0.85**2) ** 0.5]
        network = read_once(path)
        assert_holds(network, base, bus, gen, branch)
        assert network.buses.name.all() == ("mpc.bus_name" in text)
        assert bool(network.warnings) == ("mpc.dcline = " in text)


@pytest.mark.parametrize("name", ["case6ww", "case14", "case30", "case39", "case57"])
def test_cases_equal_those_of_pypower(matpower_data, name):
    peer = getattr(importlib.import_module(f"pypower.{name}"), name)()
    network = se.read_network(matpower_data / f"{name}.m")
    assert_holds(network, peer["baseMVA"], peer["bus"], peer["gen"], peer["branch"])


@pytest.mark.parametrize(
    ("name", "losses_mw", "tolerance"),
    [("case33bw", 0.2027, 5e-5), ("case69", 0.2250, 5e-5), ("case118", 132.863, 5e-4)],
)
def test_cases_give_their_published_losses(matpower_data, name, losses_mw, tolerance):
    flow = se.power_flow(se.read_network(matpower_data / f"{name}.m"))
    assert flow.converged
    assert flow.losses_mw == pytest.approx(losses_mw, abs=tolerance)


def test_numbers_become_per_unit_and_zeros_mean_not_given(network):
    assert network.name == "tiny"
    assert network.buses.id.tolist() == [10, 20, 35]
    assert network.buses.p_load.tolist() == [0, 0.5, 0.1]
    assert_array_equal(network.buses.base_kv, [110, 110, np.nan])
    assert_array_equal(network.branches.rating, [1.5, np.nan, np.nan])
    assert network.branches.tap.tolist() == [1, 0.98, 1]
    assert network.branches.to_closed.tolist() == [True, True, False]
    assert network.warnings == ()


def test_an_isolated_bus_takes_its_branches_and_generators_out(case):
    network = read_case(case + "mpc.bus(1, 2) = 4; mpc.bus(3, 2) = 3;")
    assert network.buses.in_service.tolist() == [False, True, True]
    assert network.branches.to_closed.tolist() == [False, True, False]
    assert network.generators.in_service.tolist() == [False]
    assert "bus 10" in network.warnings[0]


def test_dc_lines_in_service_inject_at_both_ends(case, network):
    with_lines = read_case(
        case
        + """mpc.dcline = [
        20 35 1 10 9 -2 3 1 1 0 0 0 0 0 0 0 0
        10 20 1 5  0  0 0 1 1 0 0 0 0 0 0 0.5 0.1
        10 35 0 99 99 9 9 1 1 0 0 0 0 0 0 0 0];"""
    )
    added = (with_lines.scheduled_injection() - network.scheduled_injection()) * 50
    assert_allclose(added, [-5, -10 - 2j + 4, 9 + 3j])
    assert set(with_lines.generators.vm[with_lines.generators.bus == 0]) == {1.02}
    assert "2 DC lines" in with_lines.warnings[0]


def test_names_keep_quotes_percent_signs_and_brackets(case):
    names = """mpc.bus_name = {\n'O''Hare 50%'; % note\n"A; B}"\n 'C...  '};"""
    assert read_case(case + names).buses.name.tolist() == ["O'Hare 50%", "A; B}", "C..."]


@pytest.mark.parametrize(
    ("statement", "mention"),
    [
        ("mpc.bus3p = [1 2];", "mpc.bus3p"),
        ("mpc.bus_name = {'only one'};", "names are left out"),
        ("mpc.A = sparse(1, 2, 3);", "Line 18"),
    ],
)
def test_what_is_left_out_is_a_warning(case, statement, mention):
    (warning,) = read_case(case + statement).warnings
    assert mention in warning


def test_version_1_files_and_other_struct_names_are_read(case):
    old = case.replace("mpc.", "").replace("mpc =", "[baseMVA, bus, gen, branch] =")
    script = "clear; clc\n" + case.partition("\n")[2].replace("mpc", "grid")
    for text in (old, script, case.replace("mpc", "grid")):
        assert read_case(text).buses.p_load.tolist() == [0, 0.5, 0.1]


def test_every_problem_is_listed_by_line_and_column(case, problems):
    for good, bad in {
        "10 3 0 ": "10 7 0 ",
        "25 10 1 5": "2x5 NaN 1 5",
        "  35 2 5": "  20 2 5",
        "10 30 0": "11 30 0",
        "10 20 0.01": "20 20 0.01",
        "20 35 0.02 0.2": "20 10 0 0",
        "0.03 0.3": "0,03 0.3",
    }.items():
        case = case.replace(good, bad)
    found = problems(read_case, case + "mpc = scale_load(2, mpc);")
    assert [(problem.row, problem.column) for problem in found] == [
        (5, "type"),
        (6, "Pd"),
        (6, "Qd"),
        (7, "bus_i"),
        (10, "bus"),
        (13, "tbus"),
        (14, "x"),
        (15, None),
        (18, None),
    ]
    assert str(found[1]) == "tiny.m, line 6, column Pd: '2x5' is not a number"
    assert "already on line 6" in found[3].cause


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("mpc.baseMVA = 50;", "", "mpc.baseMVA is missing"),
        ("= 50;", "= 0;", "one positive number"),
        ("mpc.branch", "mpc.lines", "mpc.branch is missing"),
        (" 1 99 0;", ";", "has 7 columns but needs 10"),
        ("0.9;\n];", "0.9;", "never closed"),
        ("  35 2", "  35.5 2", "whole number"),
        ("0.98", "-0.98", "negative"),
    ],
)
def test_a_broken_case_is_refused_with_the_cause(case, problems, good, bad, cause):
    assert cause in problems(read_case, case.replace(good, bad))[0].cause
