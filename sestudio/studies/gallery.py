"""Running a gallery study as an ordinary study of a team."""

from typing import TypeVar

from django.db import transaction
from django.db.models import QuerySet

import estimation as se
from estimation.formats import archive
from estimation.studies.gallery import GalleryStudy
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
    sound, content = archive.dump_network(se.load_example(example)), archive.dump_network(wanted)
    if found := _holding(networks, content):
        return found
    parent = _holding(networks, sound) or store.add_example(user, team, example)
    if content == sound:
        return parent
    return store._save_network(user, team, wanted, wanted.name, credit=parent.credit, parent=parent)


def _readings(
    user: User, network: StoredNetwork, wanted: se.MeasurementSet
) -> StoredMeasurementSet:
    found = _holding(network.measurement_sets.all(), archive.dump_measurements(wanted))
    return found or store.add_simulated(user, network, wanted, wanted.name)


def _holding(cases: QuerySet[CaseT], content: bytes) -> CaseT | None:
    """Equal arrays are stored as equal bytes."""
    return cases.filter(upload=None, archive__content=content).first()
