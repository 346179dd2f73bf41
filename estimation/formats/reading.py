"""The entry points for reading files, which find the format from the content."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from estimation.examples.catalogue import find_example, load_example
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.measurements.transfer import transferred
from estimation.formats.networks.json_file import is_json_object, parse_json
from estimation.formats.networks.matlab.binary import is_mat_file
from estimation.formats.networks.signatures import (
    is_cdf,
    is_matpower,
    is_pandapower,
    is_pgm,
    is_raw,
)
from estimation.formats.source import PathOrBytes, Source, open_source
from estimation.formats.tabular.spreadsheet import is_workbook
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import check_fit
from estimation.network.model import Network, check_network


@dataclass(frozen=True)
class NetworkFormat:
    """The readers are named as "module:function", and loaded only for a file of this format.

    `network_reader` makes a `Network` of a `Source`. `measurement_reader` gives that with the
    `MeasurementSet` inside the file, or None if it has none.
    """

    title: str
    recognises: Callable[[Source], bool]
    network_reader: str
    measurement_reader: str = ""


# Tried in order. Binary formats belong first, because asking for a binary file's text refuses it.
NETWORK_FORMATS = (
    NetworkFormat("MATPOWER .mat", is_mat_file, "matpower.reader:read_mat_file"),
    NetworkFormat("a workbook of buses and branches", is_workbook, "workbook.reader:read_workbook"),
    NetworkFormat(
        "pandapower JSON",
        is_pandapower,
        "pandapower.reader:read_pandapower",
        "pandapower.measurements:read_pandapower_measurements",
    ),
    NetworkFormat(
        "power-grid-model JSON", is_pgm, "pgm.reader:read_pgm", "pgm.sensors:read_pgm_measurements"
    ),
    NetworkFormat("IEEE CDF", is_cdf, "cdf:read_cdf"),
    NetworkFormat("PSS/E RAW", is_raw, "psse.reader:read_raw"),
    NetworkFormat("MATPOWER .m", is_matpower, "matpower.reader:read_matpower"),
)


def read_network(source: PathOrBytes, *, name: str | None = None) -> Network:
    """Read a network. The format is found from the content of the file.

    The formats are MATPOWER (.m and .mat), PSS/E RAW, IEEE CDF, pandapower JSON, power-grid-model
    JSON, and a workbook of buses and branches.

    Args:
        source: A path, or the bytes of a file. The name of an example, such as "ieee14", loads that
            example if no file has this name.
        name: The file name to use in messages.

    Returns:
        The network. Its `warnings` say what the file holds that the model leaves out.

    Raises:
        InputError: The file cannot be read. `problems` lists everything that is wrong with it.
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
        network: Network = _loaded(network_format.network_reader)(file)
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
    """Read measurements from CSV, a spreadsheet, or the JSON of pandapower or power-grid-model.

    Args:
        source: A path, or the bytes of a file.
        network: The network whose buses and branches the file refers to.
        name: The file name to use in messages.
        tag_map: A file that says what each tag of a PMU or historian export measures.
            `tag_map_template` makes one to fill in.
        **choices: What the file does not say itself. `columns` and `types` give the meaning of its
            own names. `units` and `sigmas` give a default for each type. `injections` and `flows`
            give its sign conventions. `encoding`, `decimal` and `header_row` say how to read its
            text.

    Returns:
        The measurements in the order of the file, in per unit and radians.

    Raises:
        InputError: The file cannot be read, or does not fit the network. `problems` lists
            everything that is wrong with it.
    """
    check_network(network)
    chosen = ReadingChoices.parse(choices)
    file = replace(open_source(source, name), declared=chosen.encoding)
    if not is_network_json(file):
        return _read_table(file, network, chosen, tag_map)
    if tag_map is not None or chosen.made():
        raise file.refusal("it is a network file, to which no choices and no tag map apply")
    if (inside := measurements_inside(file.data, network, name=file.name)) is None:
        raise file.refusal("it is a network file with no measurements in it")
    return inside


def _read_table(
    file: Source, network: Network, chosen: ReadingChoices, tag_map: PathOrBytes | Source | None
) -> MeasurementSet:
    # Like the readers of networks, these are loaded only when there is a file for them.
    from estimation.formats.measurements.reader import MeasurementFile
    from estimation.formats.tabular.sheet import collector_paused

    with collector_paused():
        measurements = MeasurementFile(file, network, chosen, tag_map).read()
    check_fit(network, measurements)
    return measurements


def is_network_json(file: Source) -> bool:
    return not is_workbook(file) and (is_pandapower(file) or is_pgm(file))


def measurements_inside(
    source: PathOrBytes, network: Network, *, name: str | None = None
) -> MeasurementSet | None:
    """The measurements that a network file holds, placed on `network`. None if it holds none."""
    file = open_source(source, name)
    network_format = _format_of(file)
    if not network_format or not network_format.measurement_reader:
        return None
    with np.errstate(all="ignore"):
        if not (found := _loaded(network_format.measurement_reader)(file)):
            return None
        own_network, inside = found
        measurements = transferred(file, own_network, inside, network).replace(name=file.stem)
    check_fit(network, measurements)
    return measurements


def _loaded(reader: str) -> Any:
    return resolve_name(f"estimation.formats.networks.{reader}")


def _format_of(file: Source) -> NetworkFormat | None:
    return next((known for known in NETWORK_FORMATS if known.recognises(file)), None)
