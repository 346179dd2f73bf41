"""The commands about measurement files: how one is read, simulated ones, and templates."""

from argparse import Namespace

import estimation as se
from estimation.formats.measurements.preview import SHAPES, Preview, preview_measurements
from estimation.formats.source import open_source
from estimation.measurements.plan import MeterPlan
from estimation.wording import counted
from sestudio.cli.inputs import named_network, reading_choices, set_options
from sestudio.cli.outputs import write_csv
from sestudio.cli.printing import print_aligned, print_paragraph
from sestudio.cli.terminal import warn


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
        write_csv(se.write_measurements(found.measurements, network), given.out)


def simulate(given: Namespace) -> None:
    plan = MeterPlan.parse(set_options(MeterPlan, given.settings))
    network = named_network(given.network)
    measurements = se.simulate(network, plan)
    for warning in (*network.warnings, *measurements.warnings):
        warn(warning)
    write_csv(se.write_measurements(measurements, network), given.out)


def template(given: Namespace) -> None:
    write_csv(se.measurement_template(named_network(given.network)), given.out)


def tag_map_template(given: Namespace) -> None:
    write_csv(se.tag_map_template(given.file, **reading_choices(given).made()), given.out)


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
