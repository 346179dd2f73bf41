"""Copying and moving a whole case between teams."""

from datetime import datetime
from typing import TypeVar
from uuid import UUID, uuid4

from django.db import models, transaction

from estimation import InputError, Problem
from sestudio.cases.models import StoredNetwork, StoredTagMap
from sestudio.sharing.contents import Contents
from sestudio.sharing.models import Comment
from sestudio.studies.models import ResultTable, Study
from sestudio.teams.models import BinEntry, Team

ModelT = TypeVar("ModelT", bound=models.Model)

_REFERENCES = ("parent_id", "network_id", "measurement_set_id")


@transaction.atomic
def move(network: StoredNetwork, team: Team) -> StoredNetwork:
    """Ids and links stay as they are. What the case has in the bin goes to the new team's bin."""
    if team.pk == network.team_id:
        raise InputError(Problem("team", "the case is in that team already"))
    for rows in Contents.of_case(network).parts:
        BinEntry.objects.filter(pk__in=rows.values("bin_entry")).update(team=team)
        rows.update(team=team)
    network.refresh_from_db()
    return network


@transaction.atomic
def copy(network: StoredNetwork, team: Team) -> StoredNetwork:
    """The copy of `network`, in a copy of its case. Comments are copied; links are not."""
    case = Contents.of_case(network).portable()
    networks, sets, studies = (list(rows) for rows in case.parts)
    old_networks = [row.pk for row in networks]
    new_ids: dict[UUID | None, UUID] = {row.pk: uuid4() for row in (*networks, *sets, *studies)}
    for row in (*networks, *sets, *studies):
        old_id, row.pk, row.team = row.pk, new_ids[row.pk], team
        for name in _REFERENCES:
            if hasattr(row, name):
                setattr(row, name, new_ids.get(getattr(row, name)))
        insert_dated(row, row.created_at)
        if isinstance(row, Study):
            _copy_results(old_id, row.pk)
    for tag_map in StoredTagMap.objects.filter(network__in=old_networks):
        tag_map.pk, tag_map.network_id = uuid4(), new_ids[tag_map.network_id]
        insert_dated(tag_map, tag_map.created_at)
    return StoredNetwork.objects.get(pk=new_ids[network.pk])


def _copy_results(old: UUID, new: UUID) -> None:
    for table in ResultTable.objects.filter(study=old).defer(None):
        table.pk, table.study_id = None, new
        table.save(force_insert=True)
    for comment in Comment.objects.filter(study=old):
        comment.pk, comment.study_id = uuid4(), new
        insert_dated(comment, comment.created_at)


def insert_dated(row: ModelT, created_at: datetime) -> ModelT:
    """Add a row with its original date, which saving alone would replace."""
    rows = type(row)._base_manager
    rows.bulk_create([row])
    rows.filter(pk=row.pk).update(created_at=created_at)
    return row
