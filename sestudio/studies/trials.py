"""Opening one trial of a simulation study as an ordinary estimate."""

from django.db import transaction

from estimation.studies.simulation.opening import open_trial
from sestudio.cases import store
from sestudio.cases.models import NAME_LENGTH
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.teams.models import User


def estimate_trial(user: User, study: Study, number: int, method: str | None) -> Study:
    """Store the trial's model and readings, and queue their estimate.

    Raises `InputError`, and stores nothing, if there is no such trial.
    """
    case = study.load_case()
    trial = open_trial(study.kind, case, study.options, number, method)
    changed = None if trial.network is case.network else trial.network
    with transaction.atomic():
        readings = store.add_trial(user, study.network, changed, trial.measurements, number)
        name = trial.title[:NAME_LENGTH]
        return queue.submit(user, "estimate", readings.network, readings, trial.options, name)
