"""Applies the corrections in a diagnosis's report to the case that it was made from."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from estimation.arrays import Bools
from estimation.errors import InputError, Problem
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.units import unit_sizes
from estimation.network.model import Network
from estimation.network.parameters import Kind, Parameters
from estimation.studies.kind import Case
from estimation.studies.report import Table
from estimation.wording import named


def correctable(tables: Mapping[str, Table]) -> Bools:
    """Whether each of the report's suspects has a correction that can be applied."""
    if "corrections" not in tables:
        return np.zeros(len(tables.get("suspects", ())), bool)
    return np.isin(tables["suspects"]["rank"], tables["corrections"]["suspect"])


def identified(tables: Mapping[str, Table]) -> list[int]:
    """The ranks of the suspects that are corrected unless the user chooses others."""
    if "corrections" not in tables:
        return []
    suspects = tables["suspects"]
    return list(suspects["rank"][suspects["identifiable"] & correctable(tables)].tolist())


def apply_corrections(case: Case, tables: Mapping[str, Table], ranks: Collection[int]) -> Case:
    """The case with the suspects of those ranks corrected. A part left alone is the same object."""
    if problems := list(_problems(tables, ranks)):
        raise InputError(problems)
    assert case.measurements is not None
    table = tables["corrections"]
    chosen = np.isin(table["suspect"], list(ranks))
    readings = chosen & (table["kind"] == "measurement")
    network, measurements = case.network, case.measurements
    for change in table.rows(np.flatnonzero(chosen & ~readings)):
        network = _changed(network, change)
    if readings.any():
        measurements = _with_readings(network, measurements, table, readings)
    return Case(network, measurements)


def _problems(tables: Mapping[str, Table], ranks: Collection[int]) -> Iterator[Problem]:
    possible = correctable(tables)
    if not possible.any():
        yield Problem("suspects", "this study has no correction to apply")
        return
    suspects = tables["suspects"]
    offered = suspects["rank"][possible].tolist()
    if not ranks:
        yield Problem(
            "suspects", f"none is chosen; there are corrections for {named('rank', offered)}"
        )
    if unknown := sorted(set(ranks) - set(offered)):
        cause = f"there is no correction for {named('rank', unknown)}"
        yield Problem("suspects", f"{cause}, only for {named('rank', offered)}")
    chosen = possible & np.isin(suspects["rank"], list(ranks))
    for error in np.flatnonzero(np.bincount(suspects["error"][chosen]) > 1):
        rivals = named("rank", suspects["rank"][chosen & (suspects["error"] == error)])
        yield Problem("suspects", f"{rivals} explain the same error, so choose only one of them")


def _changed(network: Network, change: dict) -> Network:
    if change["kind"] == "topology":
        branch, closed = network.branch_position[change["branch"]], bool(change["value"])
        return network.replace(
            branches=network.branches.edit(branch, from_closed=closed, to_closed=closed)
        )
    kind = Kind[change["parameter"].upper()]
    if kind == Kind.SHUNT:
        element = network.bus_position[change["bus"]]
    else:
        element = network.branch_position[change["branch"]]
    parameter = Parameters(kind=np.array([kind]), element=np.array([element]))
    return parameter.applied(network, np.array([change["value"]]))


def _with_readings(
    network: Network, measurements: MeasurementSet, table: Table, chosen: Bools
) -> MeasurementSet:
    rows = np.asarray(table["row"][chosen]) - 1
    sizes = unit_sizes(network, table["unit"][chosen], measurements.buses[rows])
    values, sigmas = table["value"][chosen] * sizes, table["sigma"][chosen] * sizes
    # Its warnings were about the readings as they were.
    return measurements.edit(rows, values=values, sigmas=sigmas).replace(warnings=())
