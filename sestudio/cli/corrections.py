"""The corrected files that a diagnosis leaves under `--out`."""

import numpy as np

import estimation as se
from estimation.formats.matpower.writer import write_matpower
from estimation.studies.diagnose.corrections import apply_corrections, identified
from estimation.studies.kind import Case
from estimation.studies.report import Report

_NETWORK, _MEASUREMENTS = "corrected_network", "corrected_measurements.csv"


def network_file(network: se.Network, stem: str) -> tuple[dict[str, bytes], se.Network, list[str]]:
    """A MATPOWER case or, with a warning, a workbook; and the network as that file numbers it."""
    try:
        content = write_matpower(network, stem).encode()
    except se.InputError as error:
        warning = f"The {stem.replace('_', ' ')} is a workbook ({error.problems[0]})."
        return {f"{stem}.xlsx": se.write_network(network)}, network, [warning]
    ids = np.arange(1, len(network.branches) + 1)
    return {f"{stem}.m": content}, network.replace(branches=network.branches.replace(id=ids)), []


def corrected_files(
    case: Case, report: Report, ranks: list[int] | None
) -> tuple[dict[str, bytes], list[str]]:
    """Each file's content by name, and warnings. By default the named suspects are corrected."""
    ranks = ranks or identified(report.tables)
    if not ranks:
        return {}, []
    corrected = apply_corrections(case, report.tables, ranks)
    network, files, warnings = corrected.network, dict[str, bytes](), list[str]()
    assert corrected.measurements is not None
    if network is not case.network:
        files, network, warnings = network_file(network, _NETWORK)
    if files or corrected.measurements is not case.measurements:
        files[_MEASUREMENTS] = se.write_measurements(corrected.measurements, network).encode()
    return files, warnings
