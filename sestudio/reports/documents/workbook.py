"""A whole study as one workbook: its summary, options and warnings, then a sheet a table."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from estimation.options import as_text
from estimation.studies.registry import KINDS
from estimation.studies.report import Scalar
from estimation.studies.summary_labels import SUMMARY_LABELS
from sestudio.presentation.option_specs import option_specs
from sestudio.presentation.spreadsheets import HEADING, Spreadsheet, spreadsheet
from sestudio.presentation.summaries import summary_facts
from sestudio.reports.documents.record import Record

# The cells, and the style of any number among them.
_Row = tuple[Sequence[Scalar], str]
_LOOK: dict[str, Any] = {"align": "left", "valign": "top", "text_wrap": True}


def study_workbook(record: Record) -> bytes:
    output, report = io.BytesIO(), record.report
    with spreadsheet(output) as book:
        _add(book, "Summary", {"Item": 34, "Value": 80, "Unit": 10}, _summary(record))
        _add(book, "Options", {"Option": 34, "Value": 40, "Unit": 10, "Name": 26}, _options(record))
        warnings = report.warnings or ["There are no warnings."]
        _add(book, "Warnings", {"Warning": 120}, (([warning], "") for warning in warnings))
        for table in report.tables.values():
            book.add_table(table, np.arange(len(table)))
    return output.getvalue()


def _add(book: Spreadsheet, title: str, widths: dict[str, int], rows: Iterable[_Row]) -> None:
    sheet = book.add_sheet(title, list(widths.values()))
    sheet.freeze_panes(1, 0)
    for position, heading in enumerate(widths):
        book.write(sheet, 0, position, heading, **HEADING)
    for row, (cells, style) in enumerate(rows, 1):
        for position, cell in enumerate(cells):
            book.write(sheet, row, position, cell, style, **_LOOK)


def _summary(record: Record) -> Iterator[_Row]:
    summary = record.report.summary
    yield ["Study", record.title], ""
    for key in ("verdict", "next_step", "outcome"):
        if summary.get(key):
            yield [key.replace("_", " ").capitalize(), summary[key]], ""
    yield ["Warnings", len(record.report.warnings)], ""
    yield [], ""
    for key, fact in summary_facts(summary).items():
        yield [fact.label, summary[key], fact.unit], SUMMARY_LABELS.get(key, ("", "", ""))[2]
    yield [], ""
    for fact in record.provenance:
        yield fact, ""


def _options(record: Record) -> Iterator[_Row]:
    kind = KINDS.get(record.report.kind)
    specs = option_specs(kind.options) if kind else {}
    for name in {**specs, **record.options}:
        if name in record.options:
            value, spec = record.options[name], specs.get(name)
            cell = value if isinstance(value, int | float) else as_text(value)
            yield [spec.title if spec else name, cell, spec.unit if spec else "", name], ".15g"
