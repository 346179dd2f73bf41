"""The tables and the verdict of the `line-stress` study."""

from collections.abc import Sequence

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.formats.archive import Arrays
from estimation.network.model import Network
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.simulation.lines import Line
from estimation.studies.simulation.outcomes import (
    error_columns,
    outcome_columns,
    over_known,
    was_estimated,
)
from estimation.studies.simulation.trials import NO_POWER_FLOW
from estimation.wording import counted, listed, named


def report(
    network: Network,
    lines: Sequence[Line],
    pmu_counts: Sequence[int],
    shape: tuple[int, ...],
    rows: Arrays,
    warnings: list[str],
) -> Report:
    """`rows` run through `shape`: (lines, numbers of PMUs, steps, methods)."""
    line, layout, _, _ = np.indices(shape).reshape(4, -1)
    branch, source, sink, base_flow = (np.array(part)[line] for part in zip(*lines, strict=True))
    rows = rows | {
        "branch": network.branches.id[branch],
        "generator_bus": network.buses.id[source],
        "load_bus": network.buses.id[sink],
        "base_flow_mw": base_flow,
        "pmus": np.array(pmu_counts)[layout],
    }
    limits = _limit_table(rows, shape)
    if unpowered := [
        network.buses.id[x.source] for x in lines if not network.has_generator()[x.source]
    ]:
        warnings.append(
            f"There is no generator at {named('bus', unpowered)}, so the power is injected there "
            "at unity power factor."
        )
    if beyond := int(np.sum(rows["status"] == NO_POWER_FLOW)) // shape[-1]:
        warnings.append(f"The power flow has no solution in {counted(beyond, 'trial')}.")
    return Report(
        "line-stress", _summary(limits), {"limits": limits, "trials": _trials(rows)}, warnings
    )


def _trials(rows: Arrays) -> Table:
    states = [
        Column(
            f"{true}{end}_{name}",
            f"{prefix}{noun}, {end}".capitalize(),
            values[:, side],
            unit,
            style,
        )
        for name, noun, unit, style in (
            ("vm_pu", "voltage", "pu", ".4f"),
            ("va_deg", "angle", "deg", ".2f"),
        )
        for side, end in enumerate(("generator", "load"))
        for true, prefix in (("", ""), ("true_", "true "))
        for values in [rows[true + name]]
    ]
    method, status, iterations, *errors = outcome_columns(rows)
    columns = [
        Column("trial", "Trial", rows["trial"]),
        Column("branch", "Branch", rows["branch"]),
        Column("pmus", "Added PMUs", rows["pmus"]),
        Column("added_mw", "Power added", rows["added_mw"], "MW", ",.5g"),
    ]
    return Table("Trials", [*columns, method, status, iterations, *states, *errors])


def _limit_table(rows: Arrays, shape: tuple[int, ...]) -> Table:
    """A row for each line, number of PMUs and method."""
    ramps = {
        name: values.reshape(shape).transpose(0, 1, 3, 2).reshape(-1, shape[2])
        for name, values in rows.items()
        if values.ndim == 1
    }
    added, diverged = ramps["added_mw"], ramps["status"] == "diverged"
    estimated = was_estimated(ramps["status"])

    def first(chosen: Bools) -> Floats:
        return over_known(np.ma.min, np.where(chosen, added, np.nan), 1)

    holding = estimated & ~np.logical_or.accumulate(diverged, axis=1)
    held = over_known(np.ma.max, np.where(holding, added, np.nan), 1)
    # Against the fewest PMUs, where the estimator gave out with those.
    fewest = np.where(diverged.any(axis=1) & (held > 0), held, np.nan).reshape(*shape[:2], -1)[
        :, :1
    ]
    gain = 100 * (held.reshape(*shape[:2], -1) / fewest - 1)
    gain[:, 0] = np.nan
    step: Ints = np.where(
        diverged.any(axis=1), diverged.argmax(axis=1), (holding * added).argmax(1)
    )

    def same(name: str, label: str, unit: str = "") -> Column:
        return Column(name, label, ramps[name][:, 0], unit, ",.5g")

    columns = [
        same("branch", "Branch"),
        same("generator_bus", "Generator bus"),
        same("load_bus", "Load bus"),
        same("pmus", "Added PMUs"),
        same("method", "Method"),
        Column("holds_to_mw", "Holds to", held, "MW", ",.5g"),
        Column("diverges_at_mw", "Diverges at", first(diverged), "MW", ",.5g"),
        Column("pmu_gain_pct", "Gain from PMUs", gain.ravel(), "%", "+.1f"),
        Column(
            "implausible_at_mw",
            "Implausible at",
            first(ramps["status"] == "implausible"),
            "MW",
            ",.5g",
        ),
        Column("power_flow_limit_mw", "Power flow's limit", ramps["limit_mw"][:, 0], "MW", ",.5g"),
        same("base_flow_mw", "Base flow", "MW"),
        *error_columns(ramps, 1),
        Column("trial", "Last trial", ramps["trial"][np.arange(len(step)), step]),
    ]
    return Table("Where it gives out", columns)


def _summary(limits: Table) -> dict[str, Scalar]:
    """Of the first line."""
    rows = limits.rows(limits["branch"] == limits["branch"][0])
    first = rows[0]
    if all(row["holds_to_mw"] is None and row["diverges_at_mw"] is None for row in rows):
        return {"outcome": "none", "verdict": "Without the line, the meters determine nothing."}
    clauses, steady = [], []
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        if all(row["diverges_at_mw"] is None for row in own):
            steady.append(method)
        else:
            clauses.append(f"{method} {listed([_fate(row) for row in own])}")
    if steady:
        clauses.append(f"{listed(steady, len(steady))} never diverged")
    line = f"{first['generator_bus']}-{first['load_bus']}"
    own = limits["branch"] == first["branch"]
    return {
        "outcome": "good",
        "verdict": f"With line {line} omitted, {'; '.join(clauses)}.",
        "next_step": (
            "An estimate that converges without the line is still wrong, and past the power "
            "flow's limit no true state exists. Any trial opens as an ordinary estimate."
        ),
        "line": line,
        "base_flow_mw": first["base_flow_mw"],
        "power_flow_limit_mw": first["power_flow_limit_mw"],
        "first_divergence_mw": np.fmin.reduce(limits["diverges_at_mw"][own]),
        "max_vm_error_pu": np.fmax.reduce(limits["max_vm_error_pu"][own]),
        "max_va_error_deg": np.fmax.reduce(limits["max_va_error_deg"][own]),
    }


def _fate(row: dict[str, Scalar]) -> str:
    at, pmus = row["diverges_at_mw"], row["pmus"]
    assert isinstance(pmus, int)
    fate = "held" if at is None else f"diverged at {at:,.5g} MW"
    return f"{fate} with {counted(pmus, 'PMU') if pmus else 'no PMU'}"
