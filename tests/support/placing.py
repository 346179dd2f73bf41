"""Running a placement, and an observability test that shares nothing with the engine's."""

import numpy as np

from estimation.studies.kind import Case
from estimation.studies.registry import run_study, simulate_proposal

# MATPOWER case: the fewest PMUs plain, with zero injections, and with a redundancy of 2.
COUNTS = {
    "case14": (4, 3, 9),
    "case_ieee30": (10, 7, 21),
    "case57": (17, 11, 33),
    "case118": (32, 28, 68),
    "case300": (87, 68, 202),
    "case2383wp": (746, 553, 1681),
}
VARIANTS = ({}, {"zero_injection": "auto"}, {"redundancy": 2})


def place(network, measurements=None, **options):
    return run_study("placement", Case(network, measurements), options)


def buses_of(report, table="pmus"):
    return report.tables[table]["bus"].tolist()


def place_and_simulate(network, measurements=None, **options):
    report = place(network, measurements, **options)
    case = Case(network, measurements)
    return report, simulate_proposal("placement", case, options, report.tables)


def has_full_rank(network, voltages, flows, injections, lost_line=None):
    """Of the DC model with random susceptances. Buses and branches are positions."""
    branches, buses = network.branches, np.eye(len(network.buses))
    incidence = buses[branches.from_bus] - buses[branches.to_bus]
    weights = np.random.default_rng(0).uniform(1, 2, len(branches))
    if lost_line is not None:
        weights[lost_line] = 0
    currents = weights[:, None] * incidence
    rows = [
        buses[list(voltages)],
        currents[list(flows)],
        (incidence.T @ currents)[list(injections)],
    ]
    matrix = np.concatenate(rows)
    return len(matrix) >= len(buses) and np.linalg.matrix_rank(matrix) == len(buses)


def branches_at(network, bus):
    branches = network.branches
    return np.flatnonzero((branches.from_bus == bus) | (branches.to_bus == bus)).tolist()
