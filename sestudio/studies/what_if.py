"""Saving a changed case as new versions, and running a study again on those."""

from collections.abc import Sequence

from django.db import transaction

from estimation import InputError, Problem
from estimation.studies.changes.applying import apply_changes
from estimation.studies.changes.models import Change
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS
from sestudio.cases import store
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.teams.models import User

MAX_CHANGES = 200
_MAX_CONSIDERED = 50


def save_changes(
    user: User, parents: store.Versions, changes: Sequence[Change], name: str = ""
) -> store.Versions:
    """Raises `InputError`, and stores nothing, if a change cannot be made."""
    before = parents.load()
    return store.add_versions(user, parents, before, apply_changes(before, changes), "edited", name)


def change_and_rerun(user: User, study: Study, changes: Sequence[Change], name: str = "") -> Study:
    """Raises `InputError`, and stores nothing, if a change or the new study is refused."""
    before = study.load_case()
    return rerun(user, study, before, apply_changes(before, changes), "edited", name)


def rerun(user: User, study: Study, before: Case, after: Case, how: str, name: str = "") -> Study:
    """Queue the study with the same options on `after`, a version of its case `before`."""
    if study.kind not in KINDS:
        raise InputError(Problem("study", f"this release cannot run the kind {study.kind!r}"))
    with transaction.atomic():
        versions = store.add_versions(user, case_of(study), before, after, how)
        return queue.submit(user, study.kind, *versions, study.options, name)


def case_of(study: Study) -> store.Versions:
    return store.Versions(study.network, study.measurement_set)


def study_before(study: Study) -> Study | None:
    """The latest earlier run with the same options on the version that its case was made from."""
    readings = study.measurement_set
    if readings and readings.parent_id:
        earlier = Study.live.filter(measurement_set=readings.parent_id)
    elif not readings and study.network.parent_id:
        earlier = Study.live.filter(network=study.network.parent_id, measurement_set=None)
    else:
        return None
    earlier = earlier.filter(team=study.team_id, kind=study.kind, created_at__lt=study.created_at)
    return next((one for one in earlier[:_MAX_CONSIDERED] if one.options == study.options), None)
