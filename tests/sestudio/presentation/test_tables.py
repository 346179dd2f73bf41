import numpy as np
import pytest

from estimation.arrays import TEXT
from estimation.studies.report import Column, Table
from sestudio.presentation.tables import choose_rows, show, table_csv

TABLE = Table(
    "Meters",
    [
        Column("name", "Name", np.array(["North 1", "=1+1", "", "north 118"], TEXT)),
        Column("bus", "Bus", np.ma.masked_array([1, 118, 1, 7], [0, 0, 1, 0])),
        Column("value", "Value", np.array([0.5, np.nan, -2.0, 1.0])),
    ],
)


@pytest.mark.parametrize(
    ("ordering", "rows"),
    [
        ("value", [2, 0, 3, 1]),
        ("-value", [3, 0, 2, 1]),
        ("bus", [0, 3, 1, 2]),
        ("-bus", [1, 3, 0, 2]),
        ("name", [1, 0, 3, 2]),
    ],
)
def test_empty_cells_sort_last_in_either_direction(ordering, rows):
    assert choose_rows(TABLE, ordering).tolist() == rows


@pytest.mark.parametrize(("search", "rows"), [("1", [0]), ("NORTH", [0, 3]), ("south", [])])
def test_ids_are_found_whole_and_text_in_part(search, rows):
    assert choose_rows(TABLE, "bus", search).tolist() == rows


def test_csv_keeps_a_formula_as_text_and_leaves_the_unknown_empty():
    assert table_csv(TABLE).splitlines()[2:4] == ["'=1+1,118,", ",,-2.0"]


def test_a_number_that_rounds_to_zero_shows_no_sign():
    assert [show(-1e-9, ".3f"), show(-0.01, ".3f"), show(None)] == ["0.000", "-0.010", ""]


def test_few_digits_never_turn_a_large_figure_into_a_power_of_ten():
    assert [show(value, ",.4g") for value in (17.5256, 41485.3)] == ["17.53", "41,485"]


def test_a_modest_number_needs_no_exponent():
    shown = [show(value, ".2e") for value in (0.4, -7.061e-4, 3e-5, 2.4e6)]
    assert shown == ["0.400", "-0.000706", "3.00e-05", "2.40e+06"]
