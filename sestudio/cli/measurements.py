"""The commands about measurement files: how one is understood, and templates to fill in."""

import sys
from argparse import Namespace
from pathlib import Path

import estimation as se
from estimation.formats.csv_text import for_spreadsheets
from estimation.formats.measurements.preview import SHAPES, Preview, preview_measurements
from estimation.formats.source import open_source
from estimation.wording import counted
from sestudio.cli.choices import reading_choices
from sestudio.cli.studies import named_network, writing


def preview(given: Namespace) -> None:
    network, choices = named_network(given.network), reading_choices(given)
    tag_map = given.tag_map and open_source(given.tag_map, None)
    found = preview_measurements(open_source(given.file, None), network, choices, tag_map)
    _describe(found)
    if found.measurements is None:
        raise se.InputError(found.problems)
    snapshots = counted(len(found.measurements.times) or 1, "snapshot")
    print(f"{counted(len(found.measurements), 'measurement')} in {snapshots}.")
    for warning in found.measurements.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if given.out:
        _write(se.write_measurements(found.measurements, network), given.out)


def template(given: Namespace) -> None:
    _write(se.measurement_template(named_network(given.network)), given.out)


def tag_map_template(given: Namespace) -> None:
    _write(se.tag_map_template(given.file, **reading_choices(given).made()), given.out)


def _describe(found: Preview) -> None:
    facts = {
        "Shape": SHAPES.get(found.shape or ""),
        "Encoding": found.encoding,
        "Separator": found.separator,
        "Header row": found.header_row,
        "Types": ", ".join(f"{name!r} is {kind or '?'}" for name, kind in found.types.items()),
    }
    for label, fact in facts.items():
        if fact:
            print(f"{label}: {fact}")
    width = max((len(repr(column.key)) for column in found.columns), default=0)
    for column in found.columns:
        samples = ", ".join(map(repr, column.samples))
        print(f"  {column.key!r:{width}}  {column.meaning or '(not used)':13}  {samples}")


def _write(text: str, path: Path | None) -> None:
    if path is None:
        sys.stdout.buffer.write(text.encode())
        return
    with writing(path):
        path.write_bytes(for_spreadsheets(text))
