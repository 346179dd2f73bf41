"""Deleting, undoing that, and deleting for good.

Whatever is outside the bin refers only to things outside the bin.
"""

from django.db import transaction
from django.db.models import Q, QuerySet

from estimation import InputError, Problem
from sestudio.cases.models import Blob, StoredMeasurementSet, StoredNetwork
from sestudio.sharing.contents import Contents
from sestudio.studies import queue
from sestudio.studies.models import UNFINISHED, Study
from sestudio.teams.models import BinEntry, Owned, User

# What each sort of thing stands on, in the order in which a deletion spreads.
_SUPPORTS: dict[type[Owned], tuple[str, ...]] = {
    StoredNetwork: ("parent",),
    StoredMeasurementSet: ("network", "parent"),
    Study: ("network", "measurement_set"),
}


@transaction.atomic
def delete(user: User, root: Owned) -> BinEntry:
    """Put `root` in the bin with all that depends on it. Studies yet to end are cancelled."""
    taken = Contents.below(root).live()
    entry = BinEntry.objects.create(
        team_id=root.team_id, name=str(root), contents=taken.in_words(), deleted_by=user
    )
    for study in taken.studies.filter(status__in=UNFINISHED):
        queue.cancel(study)
    for rows in taken.parts:
        rows.update(bin_entry=entry)
    return entry


@transaction.atomic
def restore(entry: BinEntry) -> None:
    needed = Q(pk__in=[])
    for model, supports in _SUPPORTS.items():
        for support in supports:
            needed |= Q(
                pk__in=model.objects.filter(bin_entry=entry).values(f"{support}__bin_entry")
            )
    if first := BinEntry.objects.filter(needed).exclude(pk=entry.pk).first():
        cause = f"it depends on {first.name}, which is also in the bin; restore that first"
        raise InputError(Problem(entry.name, cause))
    entry.delete()


def depending_on(entry: BinEntry) -> QuerySet[BinEntry]:
    """The other entries that could not be restored without this one."""
    holding = Q(pk__in=[])
    for rows in _below(entry).parts:
        holding |= Q(pk__in=rows.values("bin_entry"))
    return BinEntry.objects.filter(holding).exclude(pk=entry.pk)


@transaction.atomic
def purge(entry: BinEntry) -> None:
    """Delete for good, along with the entries that depend on this one."""
    others = list(depending_on(entry).values_list("pk", flat=True))
    _destroy(_below(entry))
    BinEntry.objects.filter(pk__in=[entry.pk, *others]).delete()


def _below(entry: BinEntry) -> Contents:
    """What was deleted by name stands on nothing else in its entry."""
    for model, supports in _SUPPORTS.items():
        roots = model.objects.filter(bin_entry=entry)
        for support in supports:
            roots = roots.exclude(**{f"{support}__bin_entry": entry})
        if root := roots.first():
            return Contents.below(root)
    return Contents(
        StoredNetwork.objects.none(), StoredMeasurementSet.objects.none(), Study.objects.none()
    )


def _destroy(contents: Contents) -> None:
    contents.studies.delete()
    blobs: set[int] = set()
    for cases in (contents.measurement_sets, contents.networks):
        blobs.update(pk for pair in cases.values_list("archive", "upload") for pk in pair if pk)
        cases.update(parent=None)
        cases.delete()
    # A copy of a case shares its bytes.
    for model in (StoredNetwork, StoredMeasurementSet):
        for field in ("archive", "upload"):
            blobs -= set(
                model.objects.filter(**{f"{field}__in": blobs}).values_list(field, flat=True)
            )
    Blob.objects.filter(pk__in=blobs).only("pk").delete()
