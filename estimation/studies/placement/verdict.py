"""What a placement comes to, in a sentence, and what to do next."""

from collections.abc import Mapping

import numpy as np

from estimation.placement.accuracy import Curve
from estimation.placement.program import Found
from estimation.placement.sites import Sites
from estimation.studies.report import Scalar, Table
from estimation.wording import counted, listed

Verdict = dict[str, Scalar]


def of_observability(sites: Sites, count: int, found: Found) -> Verdict:
    aim = f"every voltage is determined{sites.options.through_losses}"
    return _of_program(sites, count, found, aim)


def with_backup(primary: Mapping[str, Scalar], count: int, found: Found) -> Verdict:
    verdict: Verdict = {"verdict": f"{primary['verdict']} A backup set takes {count:,} more."}
    return verdict if found.optimal else verdict | _unproven(found, "backup set")


def without_backup(primary: Mapping[str, Scalar], buses: str) -> Verdict:
    return {
        "outcome": "doubtful",
        "verdict": f"{primary['verdict']} No backup set at the other buses can observe {buses}.",
        "next_step": "Allow more buses or channels there, so that each set can have its own PMU.",
    }


def of_identifiability(sites: Sites, count: int, found: Found, weaknesses: Table) -> Verdict:
    left = weaknesses.rows(np.flatnonzero(weaknesses["status"] != "resolved"))
    aim = "every reading can be checked and told from every parameter"
    if left:
        aim += f", but for {counted(len(left), 'case')} that no allowed PMU resolves"
    verdict = _of_program(sites, count, found, aim)
    if left:
        cases = [
            f"{row['measurement']} against {row['parameter']} of {row['element']}"
            if row["parameter"]
            else f"the critical {row['measurement']}"
            for row in left
        ]
        advice = f"Other meters or records must settle {listed(cases, most=3)}."
        verdict["next_step"] = f"{verdict.get('next_step', '')} {advice}".strip()
    return verdict


def of_accuracy(sites: Sites, curve: Curve) -> Verdict:
    options, before, after = sites.options, curve.errors[0], curve.errors[-1]
    name = "expected error" if options.criterion == "expected" else "mean percentage error"
    start = f", against {before:.3g}% without" if np.isfinite(before) and curve.order else ""
    verdict: Verdict = {
        "outcome": "good",
        "verdict": f"With {counted(len(curve.order), 'PMU')} the {name} is {after:.3g}%{start}."
        + (" No other choice of buses does better." if curve.optimal and curve.order else ""),
    }
    if len(curve.order) < options.budget:
        verdict["next_step"] = "No other bus can take a PMU, so the budget is not used up."
    elif (np.diff(curve.errors) > 0).any() and options.criterion == "expected":
        verdict["next_step"] = (
            "The first PMU raises the error: without it the reference bus's angle is taken as "
            "exact, and with it every angle carries the PMU's own error."
        )
    return verdict


def _of_program(sites: Sites, count: int, found: Found, aim: str) -> Verdict:
    if not count:
        return {"outcome": "good", "verdict": f"No PMU need be added: {aim}."}
    verdict = f"With {counted(count, 'PMU')} {aim}."
    if not found.optimal:
        return {"verdict": verdict, **_unproven(found, "placement")}
    least = "None cheaper" if sites.options.costed_buses else "No fewer"
    given = ", given the required buses" if sites.required.any() else ""
    return {"outcome": "good", "verdict": f"{verdict} {least} will do{given}."}


def _unproven(found: Found, what: str) -> Verdict:
    return {
        "outcome": "doubtful",
        "next_step": f"The time ran out before the {what} was proven optimal; another may cost up "
        f"to {found.gap:.1%} less. A longer time limit narrows that.",
    }
