"""The entry points for reading files, which find the format from the content."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from estimation.formats.cdf import is_cdf, read_cdf
from estimation.formats.examples import find_example, load_example
from estimation.formats.grid import collector_paused
from estimation.formats.json_file import is_json_object, parse_json
from estimation.formats.matlab.binary import is_mat_file
from estimation.formats.matpower.reader import is_matpower, read_mat_file, read_matpower
from estimation.formats.measurements.reader import MeasurementFile
from estimation.formats.pandapower.measurements import read_pandapower_measurements
from estimation.formats.pandapower.net import is_pandapower
from estimation.formats.pandapower.reader import read_pandapower
from estimation.formats.pgm.dataset import is_pgm
from estimation.formats.pgm.reader import read_pgm
from estimation.formats.pgm.sensors import read_pgm_measurements
from estimation.formats.psse.reader import is_raw, read_raw
from estimation.formats.reading_choices import ReadingChoices
from estimation.formats.source import PathOrBytes, Source, open_source
from estimation.formats.spreadsheet import is_workbook
from estimation.formats.transfer import transferred
from estimation.formats.workbook.reader import read_workbook
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import check_fit
from estimation.network.model import Network


@dataclass(frozen=True)
class NetworkFormat:
    """`read_measurements` gives those inside a file, if it has any, with the file's network."""

    title: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Network]
    read_measurements: Callable[[Source], tuple[Network, MeasurementSet] | None] | None = None


# Tried in order. Binary formats belong first, because asking for a binary file's text refuses it.
NETWORK_FORMATS = (
    NetworkFormat("MATPOWER .mat", is_mat_file, read_mat_file),
    NetworkFormat("a workbook of buses and branches", is_workbook, read_workbook),
    NetworkFormat("pandapower JSON", is_pandapower, read_pandapower, read_pandapower_measurements),
    NetworkFormat("power-grid-model JSON", is_pgm, read_pgm, read_pgm_measurements),
    NetworkFormat("IEEE CDF", is_cdf, read_cdf),
    NetworkFormat("PSS/E RAW", is_raw, read_raw),
    NetworkFormat("MATPOWER .m", is_matpower, read_matpower),
)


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
    if not (network_format := _format_of(file)):
        if is_json_object(file):
            parse_json(file.text, file.name)
        titles = ", ".join(network_format.title for network_format in NETWORK_FORMATS)
        raise file.refusal(f"it is not a network file of a known format; the formats are: {titles}")
    # Absurd numbers overflow on the way, and the network's own checks then refuse them.
    with np.errstate(all="ignore"):
        network = network_format.read(file)
    names = [] if is_workbook(file) or is_mat_file(file) else network.buses.name.tolist()
    warnings = (*network.warnings, *file.encoding_warnings(names))
    return network.replace(name=file.stem, warnings=warnings)


def read_measurements(
    source: PathOrBytes,
    network: Network,
    *,
    name: str | None = None,
    tag_map: PathOrBytes | Source | None = None,
    **choices: Any,
) -> MeasurementSet:
    """Read the measurements of `network` from a path or bytes.

    The file is CSV, a spreadsheet, or the JSON of pandapower or power-grid-model. `name` is the
    file name to use in messages. A PMU or historian export needs a `tag_map`, a file that says
    what each tag measures. The `choices` say what the file does not: `columns`, `types`, `units`,
    `sigmas`, `injections`, `flows`, `encoding`, `decimal` and `header_row`.

    Raises `InputError` with everything that is wrong with the file.
    """
    chosen = ReadingChoices.parse(choices)
    file = replace(open_source(source, name), declared=chosen.encoding)
    if not is_network_json(file):
        with collector_paused():
            return MeasurementFile(file, network, chosen, tag_map).read()
    if tag_map is not None or chosen.made():
        raise file.refusal("it is a network file, to which no choices and no tag map apply")
    if (inside := measurements_inside(file.data, network, name=file.name)) is None:
        raise file.refusal("it is a network file with no measurements in it")
    return inside


def is_network_json(file: Source) -> bool:
    return not is_workbook(file) and (is_pandapower(file) or is_pgm(file))


def measurements_inside(
    source: PathOrBytes, network: Network, *, name: str | None = None
) -> MeasurementSet | None:
    """The measurements that a network file holds, placed on `network`. None if it holds none."""
    file = open_source(source, name)
    network_format = _format_of(file)
    if not network_format or not network_format.read_measurements:
        return None
    with np.errstate(all="ignore"):
        if not (found := network_format.read_measurements(file)):
            return None
        measurements = transferred(file, *found, network).replace(name=file.stem)
    check_fit(network, measurements)
    return measurements


def _format_of(file: Source) -> NetworkFormat | None:
    return next((known for known in NETWORK_FORMATS if known.recognises(file)), None)
