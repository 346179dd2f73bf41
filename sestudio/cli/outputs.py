"""Writing a command's files, with a plain message when that fails."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import estimation as se
from estimation.formats.networks.matpower.writer import write_matpower
from estimation.formats.tabular.csv_text import for_spreadsheets
from sestudio.cli.terminal import printable


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot write there: {error.strerror}"
        raise se.InputError(se.Problem(str(path), cause)) from None


def write_files(folder: Path, files: Iterable[tuple[str, bytes]]) -> list[Path]:
    """Each is a name and its content. The folder is made if it is new."""
    paths = []
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files:
            paths.append(folder / name)
            paths[-1].write_bytes(content)
    return paths


def write_csv(text: str, path: Path | None) -> None:
    """Without a path, to standard output."""
    if path:
        with writing(path):
            path.write_bytes(for_spreadsheets(text))
    elif sys.stdout.isatty():
        print(*map(printable, text.splitlines()), sep="\n")
    else:
        sys.stdout.buffer.write(text.encode())


def network_file(network: se.Network, stem: str) -> tuple[dict[str, bytes], se.Network, list[str]]:
    """A MATPOWER case or, with a warning, a workbook; and the network as that file numbers it."""
    try:
        content = write_matpower(network, stem).encode()
    except se.InputError as error:
        warning = f"The {stem.replace('_', ' ')} is a workbook ({error.problems[0]})."
        return {f"{stem}.xlsx": se.write_network(network)}, network, [warning]
    ids = np.arange(1, len(network.branches) + 1)
    return {f"{stem}.m": content}, network.replace(branches=network.branches.replace(id=ids)), []
