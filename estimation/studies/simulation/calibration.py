"""The errors of many estimates, against the standard deviations that they reported."""

import numpy as np

from estimation.arrays import Floats
from estimation.formats.archive import Arrays
from estimation.network.model import Network
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.simulation.outcomes import (
    error_columns,
    iterations_column,
    outcome_columns,
    over_known,
    was_estimated,
)
from estimation.wording import counted, listed

Z_95 = 1.959964
# An honest method's coverage may stray this far from 95%, beside its sampling error.
_FAIR = 0.02
_STATES = (("vm", "pu", "voltage"), ("va", "deg", "angle"))


def moments(errors: Floats, reported: Floats) -> Floats:
    """What one estimate adds to the sums. A held angle has no spread, and counts for nothing."""
    counts = ~np.isnan(errors) & (reported > 0)
    terms = [counts, errors, errors**2, reported**2, abs(errors) <= Z_95 * reported]
    return np.where(counts, terms, 0.0)


class Calibration:
    """`sums` is (methods, `moments`, magnitude and angle, buses). `bus` is the one to plot."""

    def __init__(
        self, network: Network, bus: int, rows: Arrays, sums: Floats, correlations: Floats
    ) -> None:
        self._ids, self._bus, self._rows = network.buses.id, bus, rows
        self._correlations = correlations
        self._methods = rows["method"][: len(sums)]
        self._count, errors, squares, reported, self._inside = sums.swapaxes(0, 1)
        count = np.where(self._count > 0, self._count, np.nan)
        self._bias = errors / count
        spread = np.maximum(squares - errors * self._bias, 0)
        self._sampled = np.sqrt(spread / np.where(count > 1, count - 1, np.nan))
        self._reported = np.sqrt(reported / count)

    def report(self, warnings: list[str]) -> Report:
        methods = self._method_table()
        tables = {"calibration": methods, "states": self._state_table(), "trials": self._trials()}
        for row in methods.rows(methods["estimated"] < methods["trials"]):
            warnings.append(
                f"{row['method']} gave an estimate in only {row['estimated']:,} of the "
                f"{row['trials']:,} trials, and its results cover those alone."
            )
        return Report("monte-carlo", self._summary(methods), tables, warnings)

    def _coverage(self, which: slice, axis: tuple[int, ...]) -> Floats:
        count = self._count[:, which].sum(axis)
        return self._inside[:, which].sum(axis) / np.where(count > 0, count, np.nan)

    def _method_table(self) -> Table:
        by_trial = {
            name: values.reshape(-1, len(self._methods))
            for name, values in self._rows.items()
            if values.ndim == 1
        }
        estimated = was_estimated(by_trial["status"])
        ratio = over_known(np.ma.mean, self._sampled / self._reported, (1, 2))
        shares = {
            "coverage_95": ("Inside the 95% interval", slice(None)),
            "vm_coverage_95": ("Voltages inside", slice(0, 1)),
            "va_coverage_95": ("Angles inside", slice(1, 2)),
        }
        columns = [
            Column("method", "Method", self._methods),
            *(
                Column(name, label, self._coverage(which, (1, 2)), style=".1%")
                for name, (label, which) in shares.items()
            ),
            Column("std_ratio", "Sampled over reported std", ratio, style=".2f"),
            Column("trials", "Trials", np.full(len(self._methods), len(estimated))),
            Column("estimated", "Estimated", estimated.sum(axis=0)),
            Column("diverged", "Diverged", (by_trial["status"] == "diverged").sum(axis=0)),
            iterations_column(by_trial, 0),
            *error_columns(by_trial, 0),
            Column("bus_correlation", "Correlation at the bus", self._correlations, style=".2f"),
        ]
        return Table("Calibration", columns)

    def _state_table(self) -> Table:
        columns = [
            Column("method", "Method", np.repeat(self._methods, len(self._ids))),
            Column("bus", "Bus", np.tile(self._ids, len(self._methods))),
        ]
        for side, (state, unit, noun) in enumerate(_STATES):
            columns += [
                Column(f"{state}_{name}_{unit}", label, values[:, side].ravel(), unit, ".2e")
                for name, label, values in (
                    ("sampled_std", f"Sampled {noun} std", self._sampled),
                    ("reported_std", f"Reported {noun} std", self._reported),
                    ("bias", f"{noun.capitalize()} bias", self._bias),
                )
            ]
            inside = self._coverage(slice(side, side + 1), (1,)).ravel()
            label = f"{noun.capitalize()}s inside"
            columns.append(Column(f"{state}_coverage_95", label, inside, style=".1%"))
        return Table("States", columns)

    def _trials(self) -> Table:
        rows, bus = self._rows, self._ids[self._bus]
        at_bus = [
            Column(
                f"{state}_error_{unit}",
                f"{noun.capitalize()} error at bus {bus}",
                rows["bus_error"][:, side],
                unit,
                ".2e",
            )
            for side, (state, unit, noun) in enumerate(_STATES)
        ]
        columns = [Column("trial", "Trial", rows["trial"]), *outcome_columns(rows), *at_bus]
        return Table("Trials", columns)

    def _summary(self, methods: Table) -> dict[str, Scalar]:
        coverage, trials = methods["coverage_95"], int(methods["trials"][0])
        if not (known := ~np.isnan(coverage)).any():
            verdict = "No trial gave an estimate."
            return {"outcome": "none", "verdict": verdict, "next_step": "See the trials' statuses."}
        names, coverage = self._methods[known], coverage[known]
        shares = [f"{share:.1%} for {name}" for name, share in zip(names, coverage, strict=True)]
        # A trial's errors move together, so it counts as one sample.
        margin = np.maximum(_FAIR, 3 * np.sqrt(0.95 * 0.05 / methods["estimated"][known]))
        bold, timid = names[coverage < 0.95 - margin], names[coverage > 0.95 + margin]
        notes = [
            f"The standard deviations of {listed(chosen)} are too {fault}."
            for chosen, fault in ((bold, "small"), (timid, "large"))
            if len(chosen)
        ]
        return {
            "outcome": "doubtful" if len(bold) or (methods["estimated"] < trials).any() else "good",
            "verdict": (
                f"Over {counted(trials, 'trial')}, the share of errors inside the reported 95% "
                f"interval was {listed(shares, len(shares))}."
            ),
            "next_step": " ".join(notes) or "That agrees with 95%, for this number of trials.",
            "trials": trials,
            "lowest_coverage_pct": 100 * coverage.min(),
            "highest_coverage_pct": 100 * coverage.max() if len(names) > 1 else None,
            "max_vm_error_pu": np.fmax.reduce(methods["max_vm_error_pu"]),
            "max_va_error_deg": np.fmax.reduce(methods["max_va_error_deg"]),
            "plotted_bus": str(self._ids[self._bus]),
        }
