"""Running a gallery study as an ordinary study of a team."""

from typing import TypeVar

from django.db import transaction
from django.db.models import QuerySet

import estimation as se
from estimation.formats import archive
from estimation.studies.gallery import GalleryStudy
from estimation.studies.kind import Case
from sestudio.cases import store
from sestudio.cases.models import StoredCase, StoredMeasurementSet, StoredNetwork
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.teams.models import Team, User

CaseT = TypeVar("CaseT", bound=StoredCase)


def start(user: User, team: Team, ready: GalleryStudy) -> Study:
    """Store whatever the team lacks of the study's case, and queue the study."""
    case = ready.case()
    with transaction.atomic():
        # The lock makes two clicks that arrive together store one case.
        Team.objects.select_for_update(no_key=True).get(pk=team.pk)
        network = _network(user, team, ready.example, case.network)
        readings = None
        if case.measurements is not None:
            readings = _readings(user, network, case.measurements)
        return queue.submit(
            user, ready.kind, network, readings, ready.options, ready.title, gallery=ready.name
        )


def _network(user: User, team: Team, example: str, wanted: se.Network) -> StoredNetwork:
    """A network with a planted fault is a version of its example, so that the two compare."""
    networks = StoredNetwork.live.filter(team=team)
    if found := _holding(networks, archive.dump_network(wanted)):
        return found
    sound = se.load_example(example)
    if wanted.name == sound.name:
        return store.add_example(user, team, example)
    parents = store.Versions(_network(user, team, example, sound), None)
    versions = store.add_versions(user, parents, Case(sound), Case(wanted), "", wanted.name)
    return versions.network


def _readings(
    user: User, network: StoredNetwork, wanted: se.MeasurementSet
) -> StoredMeasurementSet:
    found = _holding(network.measurement_sets.all(), archive.dump_measurements(wanted))
    return found or store.add_simulated(user, network, wanted, wanted.name)


def _holding(cases: QuerySet[CaseT], content: bytes) -> CaseT | None:
    """Equal arrays are stored as equal bytes."""
    return cases.filter(upload=None, archive__content=content).first()
