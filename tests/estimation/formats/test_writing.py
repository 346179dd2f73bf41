import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estimation as se
from estimation.formats.networks.matpower.writer import write_matpower
from estimation.formats.tabular.csv_text import write_csv
from tests.support.networks import awkward_network


def test_text_that_would_run_as_a_formula_is_guarded_and_numbers_are_not():
    rows = [["=1+1", -1.5, None], [" @x", np.float64(-2), "a,b"], ["-x", "+x", "\tx"]]
    assert write_csv(["=a", "b", "c"], rows).splitlines() == [
        "'=a,b,c",
        "'=1+1,-1.5,",
        '\' @x,-2.0,"a,b"',
        "'-x,'+x,'\tx",
    ]


def test_measurements_are_written_in_the_units_they_came_in(read, network):
    text = (
        "id,type,bus,to_bus,branch,value,sigma,unit\r\n"
        "a,vm,10,,,112.2,0.5,kV\r\n"
        "b,p,35,20,3,88.8,0.0,MW\r\n"
        "c,va,20,,,,inf,deg\r\n"
    )
    assert se.write_measurements(read(text), network) == text


def test_written_measurements_read_back(read, network):
    random = np.random.default_rng(1)
    original = se.MeasurementSet(
        ids=["=SUM(A1)", "'=kept", "'plain", 'a "b", c', "two\nlines", "Süd", "-5", "#8"],
        quantities=np.arange(8),
        buses=[0, 1, 2, 1, 0, 1, 2, 2],
        branches=[-1, -1, 2, 1, 0, 0, -1, 1],
        values=random.normal(size=8),
        sigmas=random.random(8),
        snapshots=[1, 0] * 4,
        times=("-1", "2.5"),
    )
    text = se.write_measurements(original, network)
    assert "\n=" not in text
    copy = read(text)
    for column in ("ids", "quantities", "buses", "branches", "snapshots", "times"):
        assert_array_equal(getattr(copy, column), getattr(original, column))
    assert_allclose([copy.values, copy.sigmas], [original.values, original.sigmas], rtol=1e-14)


def assert_reads_back(network):
    again = se.read_network(write_matpower(network).encode(), name="network.m")
    assert again.base_mva == network.base_mva
    for table in ("buses", "branches", "generators"):
        for name in getattr(network, table).column_types():
            found, expected = (getattr(getattr(n, table), name) for n in (again, network))
            if found.dtype.kind == "f":
                assert_allclose(found, expected, rtol=1e-14, err_msg=name)
            else:
                assert_array_equal(found, expected, err_msg=name)


@pytest.mark.parametrize("case", ["case14", "case33bw", "case300", "case89pegase"])
def test_a_written_matpower_case_reads_back(matpower_data, case):
    assert_reads_back(se.read_network(matpower_data / f"{case}.m"))


def test_switches_dead_buses_and_odd_names_read_back():
    network = awkward_network()
    table = network.branches
    closed = table.from_closed & table.to_closed & network.buses.in_service[table.to_bus]
    plain = table.replace(g_from=0, g_to=0, b_to=table.b_from, from_closed=closed, to_closed=closed)
    buses = network.buses.edit([0, 1], name=["O'Hare % 1'}; x = 2", "Åre"])
    assert_reads_back(network.replace(branches=plain, buses=buses))


def test_what_a_matpower_case_cannot_hold_is_refused():
    with pytest.raises(se.InputError) as refusal:
        write_matpower(awkward_network())
    places = [problem.place for problem in refusal.value.problems]
    assert places == ["branches 14, 15 and 16", "branches 1 and 3", "branches 1, 6, 9, 14 and 15"]


def test_a_load_that_is_not_given_is_not_lost_in_silence():
    network = se.load_example("ieee14")
    network = network.replace(buses=network.buses.edit(6, unknown_load=True))
    with pytest.raises(se.InputError, match="bus 7: a MATPOWER case cannot hold a load that is"):
        write_matpower(network)
    assert b"% The unknown load at bus 7 is 0." in se.write_network(network, "matpower")
