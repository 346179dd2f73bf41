import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import estimation as se
from estimation.formats.csv_text import write_csv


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
