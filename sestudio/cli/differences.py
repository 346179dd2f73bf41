"""The command that sets two written reports side by side."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from estimation import InputError, Problem
from estimation.arrays import TEXT
from estimation.studies.differences import comparable, difference_table
from estimation.studies.registry import with_meanings
from estimation.studies.report import Column, Scalar, Table
from sestudio.cli.outputs import write_files
from sestudio.cli.printing import print_aligned, print_paragraph
from sestudio.presentation.differences import row_counts, summary_differences, summary_table
from sestudio.presentation.tables import show, table_csv


class _Written(BaseModel):
    """What `Report.to_dict` gives."""

    kind: str = ""
    summary: dict[str, Scalar]
    tables: dict[str, list[dict[str, Scalar]]]


def diff(given: Namespace) -> None:
    a, b = _read(given.a), _read(given.b)
    first, second = _tables(a, b), _tables(b, a)
    tables = {
        name: difference_table(first[name], second[name]) for name in comparable(first, second)
    }
    if given.out:
        files = (
            (f"{Path(name).name}_differences.csv", table_csv(table).encode())
            for name, table in tables.items()
        )
        write_files(given.out, files)
    if given.json:
        rows = {name: table.rows() for name, table in tables.items()}
        print(json.dumps({"summary": summary_differences(a.summary, b.summary), "tables": rows}))
    else:
        _print(a, b, tables)


def _print(a: _Written, b: _Written, tables: dict[str, Table]) -> None:
    for side, report in (("A", a), ("B", b)):
        print_paragraph(f"{side}: {report.summary.get('verdict', '')}")
    print()
    results = [list(map(show, row.values())) for row in summary_table(a.summary, b.summary).rows()]
    print_aligned([["Result", "A", "B", "B - A", "Unit"], *results], "<>>>")
    for name, table in tables.items():
        counts = ", ".join(f"{n:,} {match}" for match, n in row_counts(table).items() if n)
        print()
        print_paragraph(f"{name}: {counts}", style="bold")
        if largest := _largest(table):
            print_aligned([["", "Largest B - A", "Where"], *largest], "<>")


def _largest(table: Table) -> list[list[str]]:
    """Each column's largest difference, and the key of its row."""
    keys, found = table.meaning.keys, []
    for name in (column.name for column in table.columns):
        if name.endswith("_difference") and np.nan_to_num(table[name]).any():
            (row,) = table.rows([np.nanargmax(abs(table[name]))])
            where = ", ".join(f"{key} {show(row[key])}" for key in keys)
            found.append([f"  {name.removesuffix('_difference')}", f"{row[name]:+,.4g}", where])
    return found


def _read(path: Path) -> _Written:
    file = path / "report.json" if path.is_dir() else path
    try:
        return _Written.model_validate_json(file.read_bytes())
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})"
    except ValidationError:
        cause = "it is not a report; a study writes one with --out or --json"
    raise InputError(Problem(str(file), cause))


def _tables(report: _Written, other: _Written) -> dict[str, Table]:
    """A table without rows does not name its columns, so it takes those of the other report."""
    tables = {}
    for name, rows in report.tables.items():
        if some := rows or other.tables.get(name):
            columns = [Column(key, key, _array([row.get(key) for row in rows])) for key in some[0]]
            tables[name] = Table(name, columns)
    return with_meanings(report.kind, tables)


def _array(cells: list[Any]) -> NDArray[Any]:
    types = {type(cell) for cell in cells if cell is not None}
    if types <= {int} and all(abs(cell or 0) < 2**63 for cell in cells):
        empty = [cell is None for cell in cells]
        return np.ma.masked_array([cell or 0 for cell in cells], empty, np.int64)
    if types <= {int, float}:
        return np.array(cells, float)
    return np.array([show(cell) for cell in cells], TEXT)
