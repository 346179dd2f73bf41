"""The files that a study leaves under `--out`. Only then is this imported, for it is slow to."""

import json
from argparse import Namespace
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from estimation import __version__
from estimation.examples.catalogue import find_example
from estimation.studies.kind import Case, StudyKind
from estimation.studies.report import Report
from sestudio.cli.inputs import is_example, reading_choices
from sestudio.presentation.tables import table_csv
from sestudio.reports.documents.page import report_page
from sestudio.reports.documents.record import Record, measurement_fact, network_facts
from sestudio.reports.documents.reproduction import (
    ExampleReadings,
    Readings,
    ReadingsFile,
    Recipe,
    local_snippets,
)
from sestudio.reports.documents.workbook import study_workbook
from sestudio.reports.figures import draw
from sestudio.reports.plots.figure import Result


def report_files(
    given: Namespace, kind: StudyKind, case: Case, options: Mapping[str, Any], report: Report
) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content, made as it is asked for."""
    yield "report.json", json.dumps(report.to_dict(), allow_nan=False).encode()
    for name, table in report.tables.items():
        yield f"{name}.csv", table_csv(table).encode()

    example = find_example(given.network) if is_example(given.network) else None
    # A report is passed on, so it names its files without the folders of this machine.
    source = example.name if example else Path(given.network).name
    network = example.title if example else source
    inputs = network_facts(network, case.network, example.credit if example else "")
    readings = None if case.measurements is None else _readings(given)
    if case.measurements is not None:
        origin = readings.name if isinstance(readings, ReadingsFile) else "Simulated"
        inputs.append(measurement_fact(origin, len(case.measurements)))
    options = kind.options.parse(options).model_dump(mode="json")
    title = f"{kind.title} of {example.title if example else Path(source).stem}"
    record = Record(
        title, report, options, inputs, readings is not None, __version__, datetime.now(UTC)
    )
    yield "report.xlsx", study_workbook(record)

    figures = draw(kind.name, Result(case.network, report.summary, report.tables))
    snippets = local_snippets(Recipe(kind.name, options, source, readings))
    yield "report.html", report_page(record, figures, snippets)


def _readings(given: Namespace) -> Readings:
    if given.measurements:
        tag_map = Path(given.tag_map).name if given.tag_map else ""
        return ReadingsFile(Path(given.measurements).name, reading_choices(given).made(), tag_map)
    if is_example(given.network):
        return ExampleReadings()
    return ReadingsFile(Path(given.network).name)
