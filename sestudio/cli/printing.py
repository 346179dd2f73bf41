"""A report as text for the terminal."""

import io
import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from estimation.studies.report import Report, Table
from estimation.wording import counted
from sestudio.summaries import summary_facts
from sestudio.tables import filled_columns, show

_MOST_ROWS = 15


def print_report(report: Report, folder: Path | None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A bus's name may have letters that the console's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    print_paragraph(str(report.summary["verdict"]))
    if next_step := report.summary.get("next_step"):
        print_paragraph(str(next_step))
    for warning in report.warnings:
        print_paragraph(f"Warning: {warning}")
    print()
    facts = summary_facts(report.summary).values()
    print_aligned([[fact.label, f"{fact.text} {fact.unit}"] for fact in facts])
    if not report.tables:
        return
    _print_table(next(iter(report.tables.values())))
    sizes = [f"{name} ({counted(len(table), 'row')})" for name, table in report.tables.items()]
    where = f"They are in {folder}." if folder else "--out DIR or --json gives them whole."
    print()
    print_paragraph(f"Tables: {', '.join(sizes)}. {where}")


def print_paragraph(text: str, indent: str = "") -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100)
    print(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent))


def print_aligned(rows: Sequence[Sequence[str]], aligns: str = "") -> None:
    """`aligns` has "<" or ">" for each column. The default is "<"."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, aligns.ljust(len(row), "<"), widths, strict=True)
        print("  ".join(f"{cell:{align}{width}}" for cell, align, width in cells).rstrip())


def _print_table(table: Table) -> None:
    columns = filled_columns(table)
    rows = [
        [show(row[column.name], column.style) for column in columns]
        for row in table.rows(slice(_MOST_ROWS))
    ]
    aligns = "".join(">" if column.values.dtype.kind in "fiu" else "<" for column in columns)
    print()
    print_aligned([[column.name for column in columns], *rows], aligns)
    if len(table) > _MOST_ROWS:
        print(f"... and {len(table) - _MOST_ROWS:,} more")
