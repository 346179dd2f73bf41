"""What every simulation study records of an estimate, and the columns that show it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimation.arrays import TEXT, Bools, Complexes, Floats, Texts
from estimation.estimators.result import Estimate
from estimation.formats.archive import Arrays
from estimation.network.topology import wrapped
from estimation.studies.meaning import (
    FAILED_ESTIMATES,
    RAREST_STATUSES,
    TableMeaning,
    largest_first,
)
from estimation.studies.report import Column
from estimation.studies.simulation.trials import Trial

_NUMBERS = {
    "condition_number": ("Condition number", "", ".2e"),
    "smallest_singular_value": ("Smallest singular value", "", ".2e"),
    "mean_vm_error_pu": ("Mean voltage error", "pu", ".2e"),
    "max_vm_error_pu": ("Largest voltage error", "pu", ".2e"),
    "mean_va_error_deg": ("Mean angle error", "deg", ".3g"),
    "max_va_error_deg": ("Largest angle error", "deg", ".3g"),
}
ERRORS = [name for name in _NUMBERS if "error" in name]

Row = dict[str, Any]

LARGEST_ERRORS = largest_first("max_vm_error_pu", "the largest voltage errors")
TRIALS = TableMeaning(
    keys=("trial", "method"), rankings=(RAREST_STATUSES, LARGEST_ERRORS), marks=FAILED_ESTIMATES
)


def state_errors(trial: Trial, result: Estimate) -> Floats:
    """(2, buses): estimate less truth, of the magnitudes in per unit and the angles in degrees."""
    truth = _truth(trial)
    turn = wrapped(np.radians(result.va_deg) - np.angle(truth))
    return np.array([result.vm_pu - abs(truth), np.degrees(turn)])


def _truth(trial: Trial) -> Complexes:
    if trial.measurements is None or trial.measurements.true_voltage is None:
        return np.full(len(trial.network.buses), complex(np.nan, np.nan))
    return trial.measurements.true_voltage


def has_state(result: Estimate | None) -> bool:
    return result is not None and result.status in ("converged", "partial")


def was_estimated(statuses: Texts) -> Bools:
    return (statuses == "converged") | (statuses == "partial") | (statuses == "implausible")


def outcome(number: int, trial: Trial, method: str, result: Estimate | None) -> Row:
    """What every study records of an estimate. Only a live bus left open makes it partial."""
    row: Row = {"trial": number, "method": method, "iterations": -1} | dict.fromkeys(ERRORS, np.nan)
    if result is None:
        return row | {"status": trial.skipped or "refused"}
    row |= {"status": result.status, "iterations": result.iterations}
    if not has_state(result):
        return row
    partial = (np.isnan(result.va_deg) & ~np.isnan(_truth(trial))).any()
    row["status"] = "implausible" if not result.plausible else "partial" if partial else "converged"
    sizes = abs(state_errors(trial, result))
    for name, errors in zip(("vm_error_pu", "va_error_deg"), sizes, strict=True):
        if len(known := errors[~np.isnan(errors)]):
            row[f"mean_{name}"], row[f"max_{name}"] = known.mean(), known.max()
    return row


def as_arrays(rows: Sequence[Row]) -> Arrays:
    return {
        name: np.array([row[name] for row in rows], TEXT if isinstance(first, str) else None)
        for name, first in rows[0].items()
    }


def joined(results: Sequence[Arrays], names: Sequence[str] | None = None) -> Arrays:
    """The rows of all the parts."""
    return {name: np.concatenate([part[name] for part in results]) for name in names or results[0]}


def number_column(name: str, values: Floats) -> Column:
    label, unit, style = _NUMBERS[name]
    return Column(name, label, values, unit, style)


def outcome_columns(rows: Arrays) -> list[Column]:
    return [
        Column("method", "Method", rows["method"]),
        Column("status", "Status", rows["status"]),
        Column("iterations", "Iterations", np.ma.masked_less(rows["iterations"], 0)),
        *(number_column(name, rows[name]) for name in _NUMBERS if name in rows),
    ]


def over_known(reduce: Any, numbers: Floats, axis: Any) -> Floats:
    """A reduction from `numpy.ma` that passes over NaN, and gives NaN where nothing is known."""
    return np.ma.filled(reduce(np.ma.masked_array(numbers, np.isnan(numbers)), axis), np.nan)


def iterations_column(rows: Arrays, axis: int) -> Column:
    """The mean over the trials that gave an estimate."""
    needed = np.where(was_estimated(rows["status"]), rows["iterations"], np.nan)
    mean = over_known(np.ma.mean, needed, axis)
    return Column("mean_iterations", "Mean iterations", mean, style=".1f")


def error_columns(rows: Arrays, axis: Any) -> list[Column]:
    """The mean of the mean errors along an axis, and the largest of the largest."""
    return [
        number_column(
            name, over_known(np.ma.mean if "mean" in name else np.ma.max, rows[name], axis).ravel()
        )
        for name in ERRORS
    ]
