"""The corrected files that a diagnosis leaves under `--out`."""

import estimation as se
from estimation.studies.diagnose.corrections import apply_corrections, identified
from estimation.studies.kind import Case
from estimation.studies.report import Report
from sestudio.cli.outputs import network_file

_NETWORK, _MEASUREMENTS = "corrected_network", "corrected_measurements.csv"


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
