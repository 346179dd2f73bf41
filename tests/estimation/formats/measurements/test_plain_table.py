import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estimation as se
from estimation.measurements.types import Quantity

HEADER = "id,type,bus,to_bus,branch,value,sigma,unit\n"
CLEAN = HEADER + "a,vm,10,,,1.006,0.004,pu\nb,p,20,10,,-24.5,2%,MW\nc,q,35,20,3,1250.5,10,kvar\n"
BASE_AMPERES = 50e6 / (3**0.5 * 110e3)


@pytest.mark.parametrize(
    ("kind", "unit", "size"),
    [
        ("vm", "", 1),
        ("vm", "kV", 1 / 110),
        ("vm", "V", 1 / 110e3),
        ("va", "", np.pi / 180),
        ("ia", "rad", 1),
        ("p", "", 1 / 50),
        ("p", "pu", 1),
        ("p", "kW", 1 / 50e3),
        ("p", "W", 1 / 50e6),
        ("q", "", 1 / 50),
        ("q", "kvar", 1 / 50e3),
        ("q", "var", 1 / 50e6),
        ("im", "", 1),
        ("i_re", "A", 1 / BASE_AMPERES),
        ("i_im", "kA", 1000 / BASE_AMPERES),
    ],
)
def test_units_become_per_unit_and_radians(read, kind, unit, size):
    row = read(f"{HEADER}m,{kind},20,,,2,0.5,{unit}")
    assert row.quantities[0] == Quantity[kind.upper()]
    assert_allclose([row.values[0], row.sigmas[0]], [2 * size, 0.5 * size])


SAVED_AS = {
    "clean": CLEAN,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "upper case": CLEAN.upper(),
    "titles and blanks": "Export; of 1, May\n\n" + CLEAN.replace("\nb", "\n,,,\n# x, y\nb") + "End",
    "extra columns": "".join(f"x,{line},y\n" for line in CLEAN.splitlines()),
    "joined files": CLEAN.replace("\nb", "\n\ufeff" + HEADER + "b"),
    "grouped digits": CLEAN.replace("1250.5", '"1,250.5"').replace("-24.5", "\u221224.5"),
    "spaced digits": CLEAN.replace("1250.5", "1\u00a0250.5").replace(",10,,,", ",10.0,NaN,,"),
    "bus names": CLEAN.replace(",20,", ",mill lane,").replace(",35,", ",South,"),
    "other names": (
        "Name,Meas Type,Bus,From,To,Line,Reading,Std. Dev.,Units\n"
        "a,|V|,10,,0,,1.006,0.004,p.u.\nb,Pflow,,20,10,,-24.5,2 %\nc,Q_flow,,35,,3,1250.5,10,kVAr"
    ),
    "aligned": (
        " type bus to branch value variance\n vm  10 - -  1.006 16e-6\n"
        " p   20 10 - -24.5 0.2401\n q 35 20 3 1.2505 1e-4\n"
    ),
}


@pytest.mark.parametrize("text", SAVED_AS.values(), ids=SAVED_AS)
def test_files_as_people_save_them_give_the_same_result(read, text):
    rows = read(text)
    assert rows.quantities.tolist() == [Quantity.VM, Quantity.P, Quantity.Q]
    assert (rows.buses.tolist(), rows.branches.tolist()) == ([0, 1, 2], [-1, 0, 2])
    assert_allclose(rows.values, [1.006, -0.49, 0.02501])
    assert_allclose(rows.sigmas, [0.004, 0.0098, 0.0002])


def test_the_worked_example_is_read_without_remark(worked):
    network = se.read_network(worked / "three_bus.m")
    rows = se.read_measurements(worked / "three_bus.csv", network)
    assert_allclose(rows.values, [0.888, 1.173, -0.501, 0.568, 0.663, -0.286, 1.006, 0.968])
    assert (rows.name, rows.ids[0], rows.times, rows.warnings) == ("three_bus", "P 1-2", (), ())


def test_rows_without_a_reading_keep_their_place_and_are_listed(read):
    cells = [",1", "NaN,1", "#N/A,1%", "5,inf", ",", "5,1"]
    rows = read("type,bus,value,sigma\n" + "".join(f"p,20,{pair}\n" for pair in cells))
    assert_array_equal(rows.values, [np.nan] * 5 + [0.1])
    assert not np.isnan(rows.sigmas).any()
    assert rows.ids.tolist() == [f"row {row}" for row in range(2, 8)]
    assert "rows 2, 3, 4, 5 and 6" in rows.warnings[0]


def test_only_a_sigma_of_zero_makes_an_equality_constraint(read):
    rows = read("type,bus,value,sigma\np,10,0,0\np,20,0,1%\np,35,-25,1%\nq,20,0,2%")
    assert_allclose(rows.sigmas, [0, 0.005, 0.005, 0.02])
    assert "rows 3 and 5" in rows.warnings[0]


@pytest.mark.parametrize(
    ("text", "mention"),
    [
        (CLEAN.replace("\nb", "\na"), "recurs in row 3"),
        (CLEAN.replace("\nb", "\n#b"), "does not switch off row 3"),
        (CLEAN.replace("1.006", "110.6"), "over 3 pu in row 2"),
        (CLEAN.replace("unit", "unit,quality"), "column 'quality'"),
        (CLEAN.removesuffix("0,kvar\n"), "may be cut off"),
        (CLEAN + "Checked by the night shift", "notes: row 5"),
    ],
)
def test_what_is_doubtful_is_kept_with_a_warning(read, text, mention):
    rows = read(text)
    assert len(rows) == 3
    assert [mention in warning for warning in rows.warnings] == [True]


BAD_ROWS = [
    ("m,s,10,,,1,1,", "type", "'s' is not a type"),
    ("m,vm,10,20,,1,1,", "type", "measured at a bus"),
    ("m,Pflow,10,,,1,1,", "type", "needs a to_bus"),
    ("m,p,11,,,1,1,", "bus", "no bus '11'"),
    ("m,p,,,,1,1,", "bus", "does not name a bus"),
    ("m,p,10,#N/A,,1,1,", "to_bus", "no bus '#N/A'"),
    ("m,p,10,35,,1,1,", "to_bus", "no branch joins buses 10 and 35"),
    ("m,p,20,35,,1,1,", "branch", "parallel branches 2 and 3"),
    ("m,p,10,,2,1,1,", "branch", "branch 2 joins buses 20 and 35"),
    ("m,p,20,10,2,1,1,", "branch", "branch 2 joins buses 20 and 35"),
    ("m,p,10,,9,1,1,", "branch", "no branch '9'"),
    ("m,p,10,,,1_0,1,", "value", "not a number"),
    ("m,p,10,,,inf,1,", "value", "not a finite number"),
    ('m,p,10,,,"1,234",1,', "value", "thousands separator"),
    ("m,p,10,,,1.5,-1,", "sigma", "negative"),
    ("m,p,10,,,0,-1%,", "sigma", "negative"),
    ("m,p,10,,,1,,", "sigma", "how accurate"),
    ("m,p,10,,,1,1,kV", "unit", "use MW, kW, W, pu"),
    ("m,vm,35,,,1,1,kV", "unit", "no base kV for bus 35"),
    ("m,im,35,,2,1,1,A", "unit", "no base kV for bus 35"),
    ("m,p,10,,,1,5,1,MW", None, "decimal comma"),
]


def test_every_problem_is_listed_by_row_and_column(read, problems):
    found = problems(read, "Title\n" + HEADER + "\n".join(row for row, _, _ in BAD_ROWS))
    assert len(found) == len(BAD_ROWS)
    for row, (problem, (_, column, cause)) in enumerate(zip(found, BAD_ROWS, strict=True), start=3):
        assert (problem.row, problem.column) == (row, column)
        assert cause in problem.cause
    assert found[0].place == "scada.csv, row 3, column type"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER, "no rows below the header"),
        (CLEAN.replace("sigma", "weight"), "column is missing"),
        (CLEAN.replace("to_bus", "too_bus"), "if it means to_bus"),
        (CLEAN.replace("unit", "value"), "keep one"),
        (CLEAN.replace(",pu", ',"pu'), "quotation mark"),
        (CLEAN.replace(",pu", ',"').replace(",kvar", ',"'), "quotation mark"),
        (CLEAN + "d;p;10;;;1;1;MW", "does not name a bus"),
        ("type,bus,value,sigma,note\np,10,1,1,\np,10,1,1,\np,20,5,1,1,", "decimal comma"),
        ("type;bus;value;sigma\np;10;1.250;0,5", "thousands separator"),
        ("type bus to value sigma\np 10 20 1", "4 cells"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_cause(read, problems, text, cause):
    assert cause in problems(read, text)[0].cause


def test_a_fault_in_every_row_of_a_long_file_is_counted(read, problems):
    found = problems(read, HEADER + "m,p,99,,,1,1,\n" * 1500)
    assert len(found) == 1001
    assert "500 more" in found[-1].cause


def series(*times):
    return "type,bus,value,sigma,time\n" + "".join(f'p,10,1,1,"{time}"\n' for time in times)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("9", "10"),
        ("9:30", "10:00"),
        ("11:00 AM", "1:00 PM"),
        ("2024-01-01T12:00+05:00", "2024-01-01T08:00Z"),
        ("2024-10-27 02:30 UTC+2", "2024-10-27 02:30 UTC+1"),
        ("2024/01/02 10:00", "2024/02/01 10:00"),
        ("02.01.2024", "01.02.2024"),
        ("13/01/2024", "01/02/2024"),
        ("01/13/2024", "02/01/2024"),
        ("01/02/2024 9:00", "01/02/2024 10:00"),
        ("31 Jan 2024", "1 Feb 2024"),
    ],
)
def test_snapshots_are_numbered_in_time_order(read, earlier, later):
    rows = read(series(later, earlier, later))
    assert (rows.snapshots.tolist(), rows.times) == ([1, 0, 1], (earlier, later))


def test_a_date_column_joins_the_time_column(read):
    rows = read(
        "type,bus,value,sigma,date,time\np,10,1,1,2024-01-02,1:00\np,10,1,1,2024-01-01,2:00"
    )
    assert rows.times == ("2024-01-01 2:00", "2024-01-02 1:00")


@pytest.mark.parametrize("times", [("peak", "night"), ("02:30 CEST", "02:30 CET")])
def test_other_labels_keep_the_order_of_the_file(read, times):
    rows = read(series(*times))
    assert rows.times == times
    assert "order of the file" in rows.warnings[0]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (("01/02/2024", "02/01/2024"), "day/month or month/day"),
        (("13/01/2024", "01/13/2024"), "is not a date"),
        (("1", ""), "missing"),
        (("2024-01-01T00:00Z", "2024-01-01T01:00"), "time zone"),
    ],
)
def test_times_with_no_clear_order_are_refused(read, problems, times, cause):
    assert cause in problems(read, series(*times))[0].cause


def test_a_share_of_a_zero_with_rounding_in_it_does_not_become_a_constraint():
    text = b"type,bus,value,sigma\np,7,2.8e-14,1%\np,8,-1e-13,1%\np,4,-50,1%\n"
    found = se.read_measurements(text, se.load_example("ieee14"))
    assert found.sigmas.tolist() == pytest.approx([0.005] * 3)
    assert "A percentage of the zero reading" in found.warnings[0]
