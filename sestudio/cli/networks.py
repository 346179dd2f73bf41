"""The commands that write a network file."""

from argparse import Namespace
from pathlib import Path

from estimation import InputError, Network, Problem
from estimation.formats.networks.workbook.writer import template_network
from estimation.formats.writing import SUFFIXES, export_network
from sestudio.cli.inputs import named_network
from sestudio.cli.outputs import writing
from sestudio.cli.terminal import warn


def export(given: Namespace) -> None:
    _write(named_network(given.network), given.file)


def template(given: Namespace) -> None:
    _write(template_network(), given.file)


def _write(network: Network, path: Path) -> None:
    formats = {suffix: name for name, suffix in SUFFIXES.items()}
    if path.suffix.lower() not in formats:
        raise InputError(Problem(str(path), f"the name must end in {' or '.join(formats)}"))
    written = export_network(network, formats[path.suffix.lower()], path.stem)
    with writing(path):
        path.write_bytes(written.content)
    for warning in (*network.warnings, *written.notes):
        warn(warning)
