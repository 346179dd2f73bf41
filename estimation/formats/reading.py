"""The entry points for reading files, which find the format from the content."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from estimation.formats.examples import find_example, load_example
from estimation.formats.matpower import is_matpower, read_matpower
from estimation.formats.measurement_table import read_measurement_table
from estimation.formats.source import PathOrBytes, Source, open_source
from estimation.measurements.measurement_set import MeasurementSet
from estimation.network.model import Network


@dataclass(frozen=True)
class NetworkFormat:
    title: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Network]


# Tried in order. Binary formats belong first, because asking for a binary file's text refuses it.
NETWORK_FORMATS = (NetworkFormat("MATPOWER case (.m)", is_matpower, read_matpower),)


def read_network(source: PathOrBytes, *, name: str | None = None) -> Network:
    """Read a network from a path or from bytes. `name` is the file name to use in messages.

    The name of a bundled example, such as "ieee14", loads it if there is no such file.
    Raises `InputError` with everything that is wrong with the file.
    """
    if not isinstance(source, bytes):
        path = os.fspath(source)
        if find_example(path) and not Path(path).is_file():
            return load_example(path)
    file = open_source(source, name)
    for network_format in NETWORK_FORMATS:
        if network_format.recognises(file):
            return network_format.read(file)
    titles = ", ".join(network_format.title for network_format in NETWORK_FORMATS)
    raise file.refusal(f"it is not a network file of a known format; the formats are: {titles}")


def read_measurements(
    source: PathOrBytes, network: Network, *, name: str | None = None
) -> MeasurementSet:
    """Read the measurements of `network` from CSV or a spreadsheet, given as a path or bytes.

    `name` is the file name to use in messages. Raises `InputError` with everything that is wrong
    with the file.
    """
    return read_measurement_table(open_source(source, name), network)
