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
from sestudio.cli.printing import print_aligned, print_paragraph
from sestudio.cli.studies import named_network, writing
from sestudio.cli.terminal import printable, warn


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
        warn(warning)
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
            print_paragraph(f"{label}: {fact}")
    if found.columns:
        rows = [
            [repr(column.key), column.meaning or "(not used)", ", ".join(map(repr, column.samples))]
            for column in found.columns
        ]
        print()
        print_aligned([["Column", "Read as", "First values"], *rows])
        print()


def _write(text: str, path: Path | None) -> None:
    if path:
        with writing(path):
            path.write_bytes(for_spreadsheets(text))
    elif sys.stdout.isatty():
        print(*map(printable, text.splitlines()), sep="\n")
    else:
        sys.stdout.buffer.write(text.encode())
