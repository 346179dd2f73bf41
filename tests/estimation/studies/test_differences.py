import numpy as np
import pytest

from estimation.arrays import TEXT
from estimation.studies.differences import comparable, difference_table
from estimation.studies.registry import with_meanings
from estimation.studies.report import Column, Table


def table(**columns):
    arrays = {
        name: np.array(cells, TEXT) if isinstance(cells, list) and cells and type(cells[0]) is str
        else np.asanyarray(cells)
        for name, cells in columns.items()
    }  # fmt: skip
    return Table("Table", [Column(name, name, values) for name, values in arrays.items()])


def compared(kind, name, a, b, **options):
    a, b = (with_meanings(kind, {name: side})[name] for side in (a, b))
    return difference_table(a, b, **options)


def test_rows_are_matched_by_id_and_the_unmatched_are_kept():
    a = table(bus=[7, 2, 5], va_deg=[179.0, 1.0, np.nan], island=[1, 1, 1], only_a=[0, 0, 0])
    b = table(bus=[9, 5, 7], va_deg=[3.0, np.nan, -179.0], island=[2, 1, 1])
    found = compared("estimate", "buses", a, b)
    assert [column.name for column in found.columns] == [
        *("bus", "match", "va_deg_a", "va_deg_b", "va_deg_difference", "island_a", "island_b")
    ]
    assert [tuple(row.values()) for row in found.rows()] == [
        (7, "different", 179, -179, 2, 1, 1),
        (2, "only in A", 1, None, None, 1, None),
        (5, "same", None, None, None, 1, 1),
        (9, "only in B", None, 3, None, None, 2),
    ]
    assert compared("estimate", "buses", a, b, brief=True)["island"].tolist() == [1, 1, 1, 2]


def test_repeated_ids_match_in_order_and_unlike_units_are_not_subtracted():
    a = table(id=["p", "p", "q"], unit=["MW", "MW", "Mvar"], value=[1.0, 2.0, 3.0])
    b = table(id=["q", "p", "p"], unit=["kvar", "MW", "MW"], value=[3000.0, 1.5, 2.0])
    rows = compared("estimate", "measurements", a, b).rows()
    assert [row["value_difference"] for row in rows] == [0.5, 0, None]


def test_tables_of_different_things_are_not_matched():
    plain, by_method = table(branch=[1], y=[1]), table(branch=[1], y=[1], method=["auto"])
    first = with_meanings("estimate", {"branches": plain, "x": plain})
    second = with_meanings("divergence", {"branches": by_method, "x": plain})
    assert comparable(first, second) == ["x"]
    assert comparable({"x": plain}, {"x": table(branch=[1], z=[1])}) == []


@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_rows_gives_the_same_differences(seed):
    random = np.random.default_rng(seed)
    ids = [random.permutation(40)[: random.integers(0, 40)] for _ in "ab"]
    a, b = table(bus=ids[0], y=ids[0] * 1.0), table(bus=ids[1], y=ids[1] * 3.0)
    found = {row["bus"]: row["y_difference"] for row in compared("estimate", "buses", a, b).rows()}
    shared = set(ids[0]) & set(ids[1])
    assert found == {bus: 2 * bus if bus in shared else None for bus in {*ids[0], *ids[1]}}


def test_the_steps_and_weaknesses_of_placements_are_matched_by_what_they_are():
    a = table(channel_set=["both"] * 2, count=[1, 2], error_pct=[5.0, 3.0])
    b = table(channel_set=["both"], count=[2], error_pct=[3.0])
    assert compared("placement", "curve", a, b)["match"].tolist() == ["only in A", "same"]
    a = table(measurement=["P 8"] * 2, parameter=["r", "x"], bus=[8, 8])
    b = table(measurement=["P 8"], parameter=["x"], bus=[8])
    assert compared("placement", "weaknesses", a, b)["match"].tolist() == ["only in A", "same"]
