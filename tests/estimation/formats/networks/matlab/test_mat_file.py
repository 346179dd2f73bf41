import io
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from pypower.api import case30
from scipy.io import loadmat, savemat

import estimation as se
from estimation.formats.networks.matlab import binary
from estimation.formats.source import Source


def saved(variables, compressed=True):
    file = io.BytesIO()
    savemat(file, variables, do_compression=compressed)
    return file.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("variable", ["mpc", "results", None])
def test_a_struct_or_plain_variables_are_the_case(matpower_data, variable, compressed):
    case = case30()
    network = se.read_network(saved({variable: case} if variable else case, compressed))
    expected = se.power_flow(se.read_network(matpower_data / "case30.m"))
    np.testing.assert_allclose(se.power_flow(network).voltage, expected.voltage, atol=1e-12)
    assert not network.warnings


@pytest.mark.parametrize("dtype", [object, str])
def test_names_may_be_cells_or_a_matrix_of_characters(dtype):
    names = [f"Süd {number}" for number in range(30)]
    case = case30() | {"bus_name": np.array(names, dtype), "order": {"state": "e"}}
    network = se.read_network(saved({"mpc": case}))
    assert network.buses.name.tolist() == names
    assert network.warnings == ("The model leaves out mpc.order.",)


def test_what_matlab_itself_wrote_is_read(matpower_data):
    """It stores whole numbers in the smallest type that holds them."""
    path = matpower_data.parent / "lib/t/soln9_opf.mat"
    variables = binary.read_variables(Source(path.name, path.read_bytes()))
    for name in ("bus_soln", "gen_soln", "branch_soln"):
        np.testing.assert_array_equal(variables[name].cells, loadmat(path)[name])


def test_faults_are_named(problems):
    case = case30()
    case["branch"][4, 1] = 99
    problem = problems(se.read_network, saved({"mpc": case}))[0]
    assert str(problem) == "file, branch, row 5, column tbus: there is no bus 99"
    assert "save one alone" in problems(se.read_network, saved({"a": case, "b": case}))[0].cause
    newer = saved({}).replace(b"MATLAB 5.0", b"MATLAB 7.3")
    assert "-v7" in problems(se.read_network, newer)[0].cause


def test_a_file_that_unpacks_to_something_huge_is_refused_in_bounded_memory(problems, monkeypatch):
    monkeypatch.setattr(binary, "MAX_UNPACKED_BYTES", 10**6)
    packed = zlib.compress(bytes(30 * 10**6), 1)
    content = saved({}) + struct.pack("<II", 15, len(packed)) + packed
    tracemalloc.start()
    cause = problems(se.read_network, content)[0].cause
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "unpacks to far more" in cause
    assert peak < 4 * 10**6
