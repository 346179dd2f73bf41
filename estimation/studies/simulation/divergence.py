"""The `divergence` study.

After Chen, "Power System State Estimation Using Phasor Measurement Units", chapters 2 and 3.
"""

from collections.abc import Sequence

import numpy as np

from estimation.formats.archive import Arrays
from estimation.measurements.simulation import read_meters, true_state
from estimation.studies.kind import Case, Preset, Progress, StudyKind
from estimation.studies.meaning import (
    TableMeaning,
)
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.simulation.divergence_sweep import DivergenceOptions, Sweep
from estimation.studies.simulation.divergence_tables import curve_table, harm_table, trial_table
from estimation.studies.simulation.meters import meter_warnings
from estimation.studies.simulation.outcomes import (
    LARGEST_ERRORS,
    TRIALS,
    as_arrays,
    has_state,
    joined,
    outcome,
)
from estimation.wording import counted, listed


class Divergence(Sweep):
    """Part 0 finds the power flow's limit, and the others run the trials."""

    def __init__(self, case: Case, options: DivergenceOptions, _: Progress | None = None) -> None:
        super().__init__(case, options)
        self.count += 1

    def compute(self, number: int, progress: Progress) -> Arrays:
        if number == 0:
            progress(0.0, "Finding the power flow's limit")
            return {"limit": np.array([self.ramp.limit])}
        rows = []
        for trial_number in self.numbers(number - 1, progress):
            trial = self.trial(trial_number)
            for method in self.methods:
                result = self.estimate(trial, method)
                row = outcome(trial_number, trial, method, result)
                row["condition_number"] = row["smallest_singular_value"] = np.nan
                if result and self.options.condition_numbers and has_state(result):
                    row["condition_number"] = result.condition_number
                    row["smallest_singular_value"] = result.smallest_singular_value
                rows.append(row)
        return as_arrays(rows)

    def combine(self, results: Sequence[Arrays], progress: Progress) -> Report:
        progress(0.0, "Drawing up the tables")
        limit, rows = float(results[0]["limit"][0]), joined(results[1:])
        tables = {"curve": curve_table(self, rows)}
        if len(self.branches) > 1:
            tables["branches"] = harm_table(self, rows)
        tables["trials"] = trial_table(self, rows)
        curve = tables["curve"]
        summary = {
            **_verdict(curve, self.methods),
            "power_flow_limit_pct": np.floor(10 * limit) / 10,
            **{key: curve[key].sum() // len(self.methods) for key in ("trials", "islanded")},
            **{key: curve[key].sum() for key in ("diverged", "implausible")},
            "first_divergence_pct": _onset(curve, curve["diverged"] > 0),
            **{key: np.fmax.reduce(curve[key]) for key in ("max_vm_error_pu", "max_va_error_deg")},
        }
        traced = self.options.traced_trial or _hardest(tables["trials"])
        if path := self._path(traced, progress):
            tables["path"] = path
            summary["traced_trial"] = f"{traced}: {self.trial(traced).about}"
        return Report("divergence", summary, tables, self._warnings(curve))

    def _path(self, number: int, progress: Progress) -> Table | None:
        trial, rows = self.trial(number), []
        for method in self.methods:
            result = self.estimate(trial, method)
            for line in result.trace if result else []:
                progress(0.5, f"Tracing trial {number}")
                numbers = {"objective": line.objective, "condition_number": line.condition_number}
                rows.append({"method": method, "iteration": line.number, **numbers})
        if not rows:
            return None
        path = as_arrays(rows)
        columns = [
            Column("method", "Method", path["method"]),
            Column("iteration", "Iteration", path["iteration"]),
            Column("objective", "Objective", path["objective"], style=",.6g"),
            Column("condition_number", "Condition number", path["condition_number"], style=".2e"),
        ]
        return Table("Traced trial", columns)

    def _warnings(self, curve: Table) -> list[str]:
        found = meter_warnings(self.case, self.options)
        if self.case.measurements is not None and "own" not in self.options.settings:
            found.append("The measurement set was not used, since the settings leave out own.")
        if len(beyond := np.unique(curve["load_increase_pct"][curve["trials"] == 0])):
            loads = listed([f"{load:+g}%" for load in beyond])
            found.append(f"The power flow has no solution at {loads}, so no trial ran there.")
        if blind := int(curve["unobservable"].sum()):
            found.append(
                f"In {counted(blind, 'estimate')} the meters did not determine the whole network. "
                "Errors cover only the buses that were estimated."
            )
        return found


def _onset(curve: Table, chosen: np.ndarray) -> float:
    return float(np.fmin.reduce(curve["load_increase_pct"][chosen], initial=np.nan))


def _hardest(trials: Table) -> int:
    """The first trial to diverge as the load rises, or else the one with the most iterations."""
    load = np.where(trials["status"] == "diverged", trials["load_increase_pct"], np.inf)
    return int(trials["trial"][np.lexsort((-np.ma.filled(trials["iterations"], -1), load))[0]])


def _verdict(curve: Table, methods: Sequence[str]) -> dict[str, Scalar]:
    if np.isnan(curve["mean_iterations"]).all() and not curve["diverged"].any():
        return {
            "outcome": "none",
            "verdict": "No trial could be estimated.",
            "next_step": (
                "The curve's table says whether they had no power flow, split the network, or had "
                "too few meters. In a radial network every branch splits it: set errors to none."
            ),
        }
    clauses, steady = [], []
    for method in methods:
        own = curve["method"] == method
        if diverged := int(curve["diverged"][own].sum()):
            whole = int((curve["trials"] - curve["islanded"])[own].sum())
            clauses.append(
                f"{method} diverged in {diverged:,} of {counted(whole, 'trial')}, first at "
                f"{_onset(curve, own & (curve['diverged'] > 0)):+g}% load"
            )
        else:
            steady.append(method)
    if steady:
        clauses.append(f"{listed(steady, len(steady))} never diverged")
    return {
        "outcome": "good",
        "verdict": f"{'; '.join(clauses)}.",
        "next_step": (
            "An estimate that converges on a wrong model is still wrong: see the errors. "
            "Any trial opens as an ordinary estimate."
        ),
    }


def check(case: Case, options: DivergenceOptions) -> None:
    study, truth = Divergence(case, options), true_state(case.network)
    for layout in study.layouts:
        study.check_methods(read_meters(case.network, layout.meters, truth))


_TABLES = {
    "curve": TableMeaning(keys=("meters", "method", "load_increase_pct")),
    "branches": TableMeaning(
        keys=("branch", "method"), rankings=(LARGEST_ERRORS,), not_subtracted=("trial",)
    ),
    "trials": TRIALS,
    "path": TableMeaning(keys=("method", "iteration")),
}

KIND = StudyKind(
    name="divergence",
    title="Divergence curves",
    description="How often each method fails as the load rises and the model has a branch wrong.",
    options=DivergenceOptions,
    measurements="optional",
    run=Divergence,
    check=check,
    presets={
        "sigmas": Preset(
            "Four sigma settings",
            "Chen's four settings, with a random sample of topology errors.",
            {"settings": ["chen-1", "chen-2", "chen-3", "chen-4"], "errors": 40},
        ),
        "load-alone": Preset(
            "Load alone",
            "Chen's four settings, without topology errors.",
            {"settings": ["chen-1", "chen-2", "chen-3", "chen-4"], "errors": "none", "repeats": 10},
        ),
        "voltage-meters": Preset(
            "More voltage meters",
            "Chen's 1, 8 and 20 voltage meters, on a network of 20 buses or more.",
            {"voltage_meters": [1, 8, 20], "errors": 40},
        ),
        "pmus": Preset(
            "More PMUs",
            "One voltage meter, with no PMU, two or six.",
            {"voltage_meters": [1], "pmu_counts": [0, 2, 6], "errors": 40},
        ),
    },
    tables=_TABLES,
)
