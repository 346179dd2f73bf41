"""The entry point for writing a network."""

import re
from dataclasses import dataclass

from estimation.errors import InputError, Problem
from estimation.formats.networks.matpower.equivalent import matpower_equivalent
from estimation.formats.networks.matpower.writer import write_matpower
from estimation.network.model import Network, check_network

SUFFIXES = {"workbook": ".xlsx", "matpower": ".m"}


@dataclass(frozen=True)
class Export:
    """`notes` says how the file differs from the network."""

    file_name: str
    content: bytes
    notes: list[str]


def export_network(network: Network, format: str, name: str) -> Export:
    if format not in SUFFIXES:
        raise InputError(Problem("format", f"it must be {' or '.join(SUFFIXES)}, not {format!r}"))
    if format == "workbook":
        from estimation.formats.networks.workbook.writer import (
            write_workbook,  # XlsxWriter is slow to load
        )

        return Export(f"{name or 'network'}.xlsx", write_workbook(network), [])
    # MATLAB runs a file by its name, which must be that of a function.
    function = re.sub(r"[^A-Za-z0-9]+", "_", name)[:50].strip("_")
    function = function if function[:1].isalpha() else f"case_{function}"
    equivalent, notes = matpower_equivalent(network)
    return Export(f"{function}.m", write_matpower(equivalent, function, notes).encode(), notes)


def write_network(network: Network, format: str = "workbook") -> bytes:
    """Write a network as a file that `read_network` can read.

    Args:
        network: The network.
        format: "workbook" gives an .xlsx file, which holds the whole network. "matpower" gives a .m
            case, whose first comments say what that format could not hold.

    Returns:
        The bytes of the file. Nothing is written to disk.

    Raises:
        InputError: The format is unknown, or `network` is not a `Network`.
    """
    check_network(network)
    return export_network(network, format, network.name).content
