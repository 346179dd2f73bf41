"""Reading uploaded files within the limits. A large or packed one gets a process of its own.

Reading is mostly Python, so in the web process it would slow every other request, and a hostile
file could take that process's memory. The new process imports this module, but not the models.
"""

import errno
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from django.conf import settings

import estimation as se
from estimation.formats.measurements import tag_map
from estimation.formats.measurements.preview import Preview, preview_measurements
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.networks.json_file import is_json_object
from estimation.formats.networks.matlab.binary import is_mat_file
from estimation.formats.reading import measurements_inside
from estimation.formats.source import Source
from estimation.formats.tabular.spreadsheet import is_workbook
from sestudio.cases.limits import CaseLimits

Read = TypeVar("Read")

_MAX_BYTES_IN_PLACE = 250_000
_SPARE_LINES = 1000  # for titles, comments and blank lines
# Native code aborts when it is refused memory, and the system kills when it has none left.
_OUT_OF_MEMORY = (errno.ENOMEM, -signal.SIGABRT, -9)
_readers = threading.BoundedSemaphore(2)


def read_network(name: str, content: bytes) -> tuple[se.Network, se.MeasurementSet | None]:
    """The network in a file, and any measurements inside it."""
    return _safely(_network, Source(name, content), CaseLimits.current())


def read_measurements(
    name: str, content: bytes, network: se.Network, tags: Source | None = None, **choices: Any
) -> se.MeasurementSet:
    file = Source(name, content, choices.get("encoding"))
    return _safely(_measurements, file, CaseLimits.current(), network, tags, choices)


def preview(
    file: Source, network: se.Network, choices: ReadingChoices, tags: Source | None
) -> Preview:
    try:
        found = _safely(preview_measurements, file, network, choices, tags)
        if found.measurements is not None:
            CaseLimits.current().check_measurements(file.name, len(found.measurements))
    except se.InputError as error:
        return Preview(problems=error.problems)
    return found


def read_tag_map(file: Source, network: se.Network) -> tag_map.TagMap:
    return _safely(tag_map.read_tag_map, file, network)


def tag_map_template(export: Source, choices: ReadingChoices) -> str:
    return _safely(_tag_map_template, export, choices)


def _tag_map_template(export: Source, choices: ReadingChoices) -> str:
    return se.tag_map_template(export.data, name=export.name, **choices.made())


def _network(file: Source, limits: CaseLimits) -> tuple[se.Network, se.MeasurementSet | None]:
    network = se.read_network(file.data, name=file.name)
    limits.check_buses(file.name, len(network.buses))
    inside = measurements_inside(file.data, network, name=file.name)
    if inside is not None:
        limits.check_measurements(file.name, len(inside))
    return network, inside


def _measurements(
    file: Source,
    limits: CaseLimits,
    network: se.Network,
    tags: Source | None,
    choices: dict[str, Any],
) -> se.MeasurementSet:
    if not _is_packed(file) and not is_json_object(file):
        lines = file.text.count("\n")
        if lines > limits.measurements + _SPARE_LINES:
            limits.check_measurements(file.name, lines, "lines")
    measurements = se.read_measurements(file.data, network, name=file.name, tag_map=tags, **choices)
    limits.check_measurements(file.name, len(measurements))
    return measurements


def _is_packed(file: Source) -> bool:
    return is_workbook(file) or is_mat_file(file)


def _safely(read: Callable[..., Read], file: Source, *arguments: object) -> Read:
    files = [given for given in (file, *arguments) if isinstance(given, Source)]
    if all(len(one.data) <= _MAX_BYTES_IN_PLACE and not _is_packed(one) for one in files):
        return read(file, *arguments)
    seconds, memory = settings.READING_SECONDS, settings.READING_BYTES
    with _readers:
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-c", f"from {__name__} import answer; answer()"],
                input=pickle.dumps((memory, read, (file, *arguments))),
                capture_output=True,
                timeout=seconds,
                env=os.environ
                | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
                check=False,
            )
        except subprocess.TimeoutExpired:
            cause = f"reading it takes longer than this server's limit of {seconds:g} s"
            raise file.refusal(cause) from None
    if done.returncode in _OUT_OF_MEMORY:
        limit = f"this server's limit of {memory / 1e6:,g} MB"
        raise file.refusal(f"reading it needs more memory than {limit}")
    if done.returncode:
        raise RuntimeError(f"The reading process failed:\n{done.stderr.decode(errors='replace')}")
    found = pickle.loads(done.stdout)
    if isinstance(found, se.InputError):
        raise found
    return found


def answer() -> None:
    """The reading process. Only it and its parent write these pickles."""
    memory, read, arguments = pickle.load(sys.stdin.buffer)
    _allow_growth(memory)
    try:
        sys.stdout.buffer.write(pickle.dumps(read(*arguments)))
    except se.InputError as refusal:
        sys.stdout.buffer.write(pickle.dumps(refusal))
    except MemoryError:
        os._exit(errno.ENOMEM)


def _allow_growth(memory: int) -> None:
    """Only Linux enforces such a limit."""
    if sys.platform == "linux":
        import resource

        size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        _, ceiling = resource.getrlimit(resource.RLIMIT_AS)
        if ceiling == resource.RLIM_INFINITY or size + memory < ceiling:
            resource.setrlimit(resource.RLIMIT_AS, (size + memory, ceiling))
