import re

import numpy as np
import pytest

import estimation as se
from tests.support.network_files import CDF


def read(text):
    return se.read_network(text.encode(), name="case.cdf")


@pytest.mark.parametrize("size", [14, 30, 118])
def test_a_sample_has_the_power_flow_of_matpowers_conversion(shared_data, size):
    ours = se.power_flow(se.read_network(shared_data / f"cdf/ieee{size}cdf.txt"))
    theirs = se.power_flow(se.load_example(f"ieee{size}"))
    np.testing.assert_allclose(ours.voltage, theirs.voltage, atol=1e-7)


def test_the_sample_with_a_phase_shifter_solves_to_its_stored_state(shared_data):
    network = se.read_network(shared_data / "cdf/ieee300cdf.txt")
    solved = se.power_flow(network)
    np.testing.assert_allclose(solved.vm_pu, network.buses.vm, atol=5e-4)
    np.testing.assert_allclose(solved.va_deg, np.degrees(network.buses.va), atol=0.05)


def test_fields_are_read_by_their_columns_and_may_be_blank():
    network = read(CDF)
    buses, branches = network.buses, network.branches
    assert (network.base_mva, buses.name.tolist()) == (50, ["North 1 HV", "Mill Lane", "South"])
    assert (buses.p_load[1], buses.g_shunt[1], buses.b_shunt[1]) == (0.5, 0.01, 0.2)
    np.testing.assert_array_equal(buses.base_kv, [132, 132, np.nan])
    assert network.generators.vm.tolist() == [1.02, 1.015]
    assert (branches.rating[0], branches.tap[1], branches.shift[1]) == (
        1.5,
        0.978,
        np.radians(-3.5),
    )


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_lines_out_of_their_columns_are_read_unless_a_field_is_blank(shared_data, problems, gap):
    text = (shared_data / "cdf/ieee14cdf.txt").read_text()
    squeezed = re.sub(r"(?m)^ .*", lambda line: gap.join(line[0].split()), text)
    assert (se.power_flow(read(squeezed)).voltage == se.power_flow(read(text)).voltage).all()
    assert [problem.row for problem in problems(read, re.sub("  +", gap, CDF))] == [4]


def test_a_file_that_is_cut_off_or_names_no_base_is_refused(problems):
    assert "cut off" in problems(read, CDF[: CDF.rindex("-999")])[0].cause
    assert "base power" in problems(read, CDF.replace("50.00", "     "))[0].cause
