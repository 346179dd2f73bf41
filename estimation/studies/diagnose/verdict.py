"""A diagnosis in a sentence or two, with what to do next."""

import numpy as np

from estimation.arrays import largest
from estimation.diagnostics.diagnosis import Diagnosis
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.studies.diagnose.suspects import Entry, SuspectList
from estimation.studies.report import Scalar
from estimation.wording import counted, listed

_UNLISTED = "a fault that the study cannot name, such as a branch or a shunt that the model lacks"


def diagnosis_summary(diagnosis: Diagnosis, suspects: SuspectList) -> dict[str, Scalar]:
    errors: dict[int, list[Entry]] = {}
    for entry in suspects.entries:
        if entry.status != "cleared":
            errors.setdefault(entry.error, []).append(entry)
    final, fits = diagnosis.final, diagnosis.data_fit
    ties = sum(len(entries) > 1 for entries in errors.values())
    if errors:
        sentences = _with_errors(diagnosis, list(errors.values()), ties, fits)
    else:
        sentences = _without_errors(diagnosis, fits)
    return {
        **sentences,
        "errors_found": len(errors),
        "errors_tied": ties,
        "objective": diagnosis.original.objective,
        "corrected_objective": final.objective if errors else None,
        "degrees_of_freedom": final.degrees_of_freedom,
        "chi_square_limit": final.chi_square_limit,
        "data_fit": fits,
        "largest_normalized_residual": largest(diagnosis.scores.measurements),
        "largest_normalized_multiplier": largest(diagnosis.scores.parameters),
        "score_threshold": diagnosis.threshold,
    }


def _without_errors(diagnosis: Diagnosis, fits: bool) -> dict[str, Scalar]:
    if not diagnosis.final.is_sound:
        return {
            "outcome": "none",
            "verdict": "There is no plausible estimate, and no single error explains why.",
            "next_step": "Check the units and signs of the readings, and the branch statuses.",
        }
    if diagnosis.final.degrees_of_freedom <= 0:
        verdict = "No measurement is redundant, so no error could show."
        return {"outcome": "doubtful", "verdict": verdict, "next_step": "Add meters."}
    if not fits:
        return {
            "outcome": "doubtful",
            "verdict": "No error stands out, but readings scatter more than their sigmas allow.",
            "next_step": "Check the sigmas, or allow for many small parameter errors with ewls.",
        }
    summary: dict[str, Scalar] = {
        "outcome": "good",
        "verdict": "The readings and the network agree to within the meters' accuracy.",
    }
    scores = diagnosis.scores
    meters, parameters = (int(np.isnan(s).sum()) for s in (scores.measurements, scores.parameters))
    if meters or parameters:
        untested = [counted(meters, "measurement")] * bool(meters)
        untested += [counted(parameters, "parameter")] * bool(parameters)
        summary["next_step"] = (
            f"An error could not show in {listed(untested)}, whose scores are left empty."
        )
    return summary


def _with_errors(
    diagnosis: Diagnosis, errors: list[list[Entry]], ties: int, fits: bool
) -> dict[str, Scalar]:
    if len(errors) > 1:
        names = [
            entries[0].id if len(entries) == 1 else f"({_either(entries)})" for entries in errors
        ]
        least = "At least " if diagnosis.exhausted else ""
        verdict = f"{least}{counted(len(errors), 'error')} stand out: {listed(names, most=5)}."
    elif ties:
        verdict = f"The error is in {_either(errors[0])}: these meters cannot tell which."
    else:
        verdict = f"{errors[0][0].claim}."

    if not fits:
        verdict += " That leaves part of the misfit unexplained, so the blame may be misplaced."
    if diagnosis.exhausted:
        step = (
            "The search stopped at the error limit before the data fit. "
            "Check the sigmas, allow for many small parameter errors with ewls, or raise the limit."
        )
    elif not fits:
        step = f"Check the sigmas, and look for {_UNLISTED}."
    else:
        step = f"With {'that' if len(errors) == 1 else 'them'} corrected, the data fit."
        if _are_clustered(errors, diagnosis):
            step += f" But errors this close together may be one: look for {_UNLISTED}."
    if ties:
        step += " To settle a tie, check its suspects on site or add a meter among them."
    return {"outcome": "doubtful", "verdict": verdict, "next_step": step}


def _are_clustered(errors: list[list[Entry]], diagnosis: Diagnosis) -> bool:
    """Whether the likeliest suspects of two errors touch the same bus."""
    ends, buses = diagnosis.original.model.topology.ends.bus, list[int]()
    for entry, *_ in errors:
        on_branch = entry.branch != NO_BRANCH
        buses += ends[:, entry.branch].tolist() if on_branch else [entry.bus]
    return len(set(buses)) < len(buses)


def _either(entries: list[Entry]) -> str:
    names = [entry.id for entry in entries]
    if len(names) > 4:
        names[3:] = [f"one of {len(names) - 3} others"]
    return listed(names, last="or")
