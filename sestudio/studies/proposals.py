"""Measurement sets simulated with the meters that a study proposes."""

from estimation.studies.registry import simulate_proposal
from sestudio.cases import store
from sestudio.cases.models import NAME_LENGTH, StoredMeasurementSet
from sestudio.studies.models import Study
from sestudio.teams.models import User


def store_proposal(user: User, study: Study, seed: int = 0, name: str = "") -> StoredMeasurementSet:
    """Raises `InputError` unless the study has proposed meters."""
    meters = simulate_proposal(
        study.kind, study.load_case(), study.options, study.load_tables(), seed
    )
    name = name or f"Simulated from {study}"[:NAME_LENGTH]
    return store.add_simulated(user, study.network, meters, name)
