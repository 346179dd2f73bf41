"""The tables of the `divergence` study."""

from dataclasses import replace

import numpy as np

from estimation.arrays import TEXT, Floats, Ints
from estimation.formats.archive import Arrays
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.network.model import Network
from estimation.studies.report import Column, Table
from estimation.studies.simulation.divergence_sweep import Sweep
from estimation.studies.simulation.outcomes import (
    error_columns,
    iterations_column,
    number_column,
    outcome_columns,
    over_known,
)
from estimation.studies.simulation.trials import ISLANDED, NO_POWER_FLOW
from estimation.studies.tables.state import branch_columns


def trial_table(sweep: Sweep, rows: Arrays) -> Table:
    layout, error, _, step = np.unravel_index(rows["trial"] - 1, sweep.shape)
    columns = [
        Column("trial", "Trial", rows["trial"]),
        _layout_columns(sweep, layout)[0],
        _load_column(sweep.loads[step]),
        *_branch_columns(sweep.network, sweep.branches[error]),
        *outcome_columns(rows),
    ]
    return Table("Trials", columns)


def curve_table(sweep: Sweep, rows: Arrays) -> Table:
    """A row for each layout, method and load, over the trials with an error if there are any."""
    layouts, errors, _, loads = sweep.shape
    methods = len(sweep.methods)

    def arranged(which: slice) -> Arrays:
        """(rows of the curve, their trials)."""
        return {
            name: _grid(sweep, values)[:, which]
            .transpose(0, 4, 3, 1, 2)
            .reshape(layouts * methods * loads, -1)
            for name, values in rows.items()
        }

    sound = arranged(slice(1))
    counted = arranged(slice(1, None)) if errors > 1 else sound
    layout, method, step = np.indices((layouts, methods, loads)).reshape(3, -1)
    label, *details = _layout_columns(sweep, layout)
    columns = [
        label,
        Column("method", "Method", np.array(sweep.methods, TEXT)[method]),
        _load_column(sweep.loads[step]),
        *_counts(counted),
        *_effort(counted),
        *error_columns(counted, 1),
    ]
    if errors > 1:
        columns += [
            replace(column, name=f"no_error_{column.name}", label=f"{column.label}, no error")
            for column in (_counts(sound)[-1], *_effort(sound))
        ]
    return Table("Curve", columns + details)


def harm_table(sweep: Sweep, rows: Arrays) -> Table:
    """Each branch and method: those that diverge most first, then those that mislead most."""
    branches = sweep.branches[1:]
    harm = []
    for branch in np.unique(branches):
        chosen = np.flatnonzero(sweep.branches == branch)
        for which in range(len(sweep.methods)):
            # By load first, so that the first trial to diverge is at the lowest load.
            own = {
                name: np.moveaxis(_grid(sweep, rows[name])[:, chosen, :, :, which], 3, 0).ravel()
                for name in ("trial", "status", "max_vm_error_pu", "max_va_error_deg")
            }
            harm.append((branch, which, *_harm(own)))
    branch, method, trial, trials, diverged, islanded, vm, va = map(
        np.array, zip(*harm, strict=True)
    )
    onset = np.where(diverged > 0, sweep.loads[(trial - 1) % len(sweep.loads)], np.nan)
    columns = [
        *_branch_columns(sweep.network, branch),
        Column("method", "Method", np.array(sweep.methods, TEXT)[method]),
        Column("trials", "Trials", trials),
        Column("diverged", "Diverged", diverged),
        Column("islanded", "Islanded", islanded),
        Column("first_divergence_pct", "First diverges at", onset, "%", "g"),
        number_column("max_vm_error_pu", vm),
        number_column("max_va_error_deg", va),
        Column("trial", "Worst trial", trial),
    ]
    order = np.lexsort((-np.nan_to_num(vm), -diverged))
    return Table("Harmful branches", [replace(c, values=c.values[order]) for c in columns])


def _harm(own: Arrays) -> tuple[int, int, int, int, float, float]:
    status, vm = own["status"], own["max_vm_error_pu"]
    diverged = status == "diverged"
    worst = np.argmax(diverged if diverged.any() else np.nan_to_num(vm))
    return (
        own["trial"][worst],
        np.sum(status != NO_POWER_FLOW),
        diverged.sum(),
        np.sum(status == ISLANDED),
        np.fmax.reduce(vm),
        np.fmax.reduce(own["max_va_error_deg"]),
    )


def _branch_columns(network: Network, branches: Ints) -> list[Column]:
    """Empty for `NO_BRANCH`."""
    none = branches == NO_BRANCH
    return [
        replace(column, values=np.ma.masked_array(np.append(column.values, 0)[branches], none))
        for column in branch_columns(network)
    ]


def _grid(sweep: Sweep, values: np.ndarray) -> np.ndarray:
    """(layouts, branches, draws, loads, methods)."""
    return values.reshape(*sweep.shape, -1)


def _load_column(loads: Floats) -> Column:
    return Column("load_increase_pct", "Load added", loads, "%", "g")


def _layout_columns(sweep: Sweep, which: Ints) -> list[Column]:
    labels, settings, voltages, pmus, _ = zip(*sweep.layouts, strict=True)
    voltage_meters = np.ma.masked_less([-1 if count is None else count for count in voltages], 0)
    return [
        Column("meters", "Meters", np.array(labels, TEXT)[which]),
        Column("setting", "Setting", np.array(settings, TEXT)[which]),
        Column("voltage_meters", "Voltage meters", voltage_meters[which]),
        Column("pmus", "Added PMUs", np.array(pmus)[which]),
    ]


def _counts(trials: Arrays) -> list[Column]:
    """The last is the rate."""

    def count(*statuses: str) -> Ints:
        return np.sum([trials["status"] == status for status in statuses], axis=(0, 2))

    run = trials["status"].shape[1] - count(NO_POWER_FLOW)
    whole = run - count(ISLANDED)
    rate = 100 * count("diverged") / np.where(whole > 0, whole, np.nan)
    return [
        Column("trials", "Trials", run),
        Column("diverged", "Diverged", count("diverged")),
        Column("islanded", "Islanded", count(ISLANDED)),
        Column("implausible", "Implausible", count("implausible")),
        Column("unobservable", "Not fully observable", count("partial", "unobservable", "refused")),
        Column("no_power_flow", "No power flow", count(NO_POWER_FLOW)),
        Column("divergence_rate_pct", "Divergence rate", rate, "%", ".1f"),
    ]


def _effort(trials: Arrays) -> list[Column]:
    """Over the trials that converged. Medians, since one nearly singular gain swamps a mean."""
    return [
        iterations_column(trials, 1),
        *(
            number_column(name, over_known(np.ma.median, trials[name], 1))
            for name in ("condition_number", "smallest_singular_value")
        ),
    ]
