import numpy as np

from estimation.arrays import TEXT
from estimation.studies.registry import KINDS
from estimation.studies.report import Column, Table
from sestudio.presentation.excerpts import excerpt


def table_of(kind, title, **cells):
    columns = [Column(name, name, np.array(values)) for name, values in cells.items()]
    return Table(title, columns, KINDS[kind].tables[title])


def test_a_short_table_is_whole_and_in_its_own_order():
    chosen = excerpt(table_of("estimate", "branches", loading_pct=[5.0, 90, 20]), 3)
    assert (chosen.rows.tolist(), chosen.note) == ([0, 1, 2], "")


def test_removed_readings_lead_and_then_the_largest_residuals_of_either_sign():
    status = np.array(["used", "critical", "used", "removed", "used"], TEXT)
    table = table_of(
        "estimate", "measurements", normalized_residual=[1, np.nan, -2.5, np.nan, 2], status=status
    )
    chosen = excerpt(table, 3)
    assert chosen.rows.tolist() == [3, 2, 4]
    assert chosen.note.startswith("3 of 5 rows")


def test_a_column_that_tells_no_rows_apart_is_passed_over():
    table = table_of("estimate", "branches", loading_pct=[np.nan] * 3, p_from_mw=[10.0, -50, 20])
    assert excerpt(table, 2).rows.tolist() == [1, 2]
    table = table_of(
        "divergence",
        "trials",
        status=np.array(["converged"] * 3, TEXT),
        max_vm_error_pu=[0.1, 0.2, 0.3],
    )
    assert excerpt(table, 2).rows.tolist() == [2, 1]


def test_a_ranked_table_keeps_its_order():
    chosen = excerpt(table_of("diagnose", "suspects", objective=[1.0, 9, 5]), 2)
    assert (chosen.rows.tolist(), chosen.note) == ([0, 1], "The first 2 of 3 rows.")
