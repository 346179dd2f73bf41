"""Saving what a diagnosis found as new versions of its case, and running it again on those."""

from collections.abc import Collection

from estimation.studies.diagnose.corrections import apply_corrections, identified
from sestudio.studies.models import Study
from sestudio.studies.what_if import rerun
from sestudio.teams.models import User


def correct_and_rerun(user: User, study: Study, ranks: Collection[int] | None = None) -> Study:
    """Correct the suspects of those ranks; by default, those that the study named.

    Raises `InputError`, and stores nothing, if there is no such correction.
    """
    tables, case = study.load_tables(), study.load_case()
    corrected = apply_corrections(case, tables, identified(tables) if ranks is None else ranks)
    return rerun(user, study, case, corrected, "corrected")
