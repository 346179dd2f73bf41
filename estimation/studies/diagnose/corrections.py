"""Applies the corrections in a diagnosis's report to the case that it was made from."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from estimation.arrays import Bools
from estimation.errors import InputError, Problem
from estimation.studies.changes.applying import apply_changes
from estimation.studies.changes.models import parse_changes
from estimation.studies.changes.pmus import simulation_notes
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
    table = tables["corrections"]
    rows = table.rows(np.isin(table["suspect"], list(ranks)))
    changes = parse_changes(_as_change(row, case.network.base_mva) for row in rows)
    corrected = apply_changes(case, changes)
    readings = corrected.measurements
    if readings is None or readings is case.measurements:
        return corrected
    # The other warnings were about the readings as they were.
    return Case(corrected.network, readings.replace(warnings=simulation_notes(readings)))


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


def _as_change(row: Mapping[str, Any], base_mva: float) -> dict[str, Any]:
    value, parameter = row["value"], row["parameter"]
    if row["kind"] == "measurement":
        meter = {"kind": "meter", "id": row["id"], "row": row["row"]}
        if value is None:
            return meter | {"enabled": False}
        return meter | {"value": value, "sigma": row["sigma"]}
    if row["kind"] == "topology":
        return {"kind": "branch", "id": row["branch"], "state": "closed" if value else "open"}
    if parameter == "shunt":
        return {"kind": "bus", "id": row["bus"], "b_shunt_mvar": value * base_mva}
    name = {"tap": "tap", "shift": "shift_deg"}.get(parameter, f"{parameter}_pu")
    return {"kind": "branch", "id": row["branch"], name: value}
