"""Saving what a diagnosis found as new versions of its case, and running it again on those."""

from collections.abc import Collection

from django.db import transaction

from estimation.studies.diagnose.corrections import apply_corrections, identified
from estimation.studies.kind import Case
from sestudio.cases import store
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.teams.models import User


def correct_and_rerun(user: User, study: Study, ranks: Collection[int] | None = None) -> Study:
    """Correct the suspects of those ranks; by default, those that the study named.

    Raises `InputError`, and stores nothing, if there is no such correction.
    """
    tables, network, readings = study.load_tables(), study.network, study.measurement_set
    case = Case(network.load(), readings.load() if readings else None)
    corrected = apply_corrections(case, tables, identified(tables) if ranks is None else ranks)
    assert readings is not None
    assert corrected.measurements is not None
    with transaction.atomic():
        if corrected.network is not case.network:
            network = store.correct_network(user, network, corrected.network)
        # A set belongs to one network, so a new network needs a version of it even if unchanged.
        changed = corrected.measurements is not case.measurements
        readings = store.carry_measurements(
            user, readings, network, corrected.measurements, changed
        )
        return queue.submit(user, study.kind, network, readings, study.options)
