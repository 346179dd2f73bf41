"""The corrected files that a diagnosis leaves under `--out`."""

import numpy as np

import estimation as se
from estimation.formats.matpower_writer import write_matpower
from estimation.studies.corrections import apply_corrections, identified
from estimation.studies.kind import Case
from estimation.studies.report import Report

_NETWORK, _MEASUREMENTS = "corrected_network", "corrected_measurements.csv"


def corrected_files(
    case: Case, report: Report, ranks: list[int] | None
) -> tuple[dict[str, bytes], list[str]]:
    """Each file's content by name, and warnings. By default the named suspects are corrected."""
    ranks = ranks or identified(report.tables)
    if not ranks:
        return {}, []
    corrected = apply_corrections(case, report.tables, ranks)
    network, files, warnings = corrected.network, {}, []
    assert corrected.measurements is not None
    if network is not case.network:
        try:
            files[f"{_NETWORK}.m"] = write_matpower(network, _NETWORK).encode()
            # The measurements must name each branch as that file does, by its row.
            ids = np.arange(1, len(network.branches) + 1)
            network = network.replace(branches=network.branches.replace(id=ids))
        except se.InputError as error:
            files[f"{_NETWORK}.xlsx"] = se.write_network(network)
            warnings.append(f"The corrected network is a workbook ({error.problems[0]}).")
    if files or corrected.measurements is not case.measurements:
        files[_MEASUREMENTS] = se.write_measurements(corrected.measurements, network).encode()
    return files, warnings
