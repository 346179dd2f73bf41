"""Stored tag maps. They name buses by id, so every version of a network can use them."""

from uuid import UUID

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from estimation.formats.source import Source
from sestudio.cases import history, reading
from sestudio.cases.models import NAME_LENGTH, StoredNetwork, StoredTagMap
from sestudio.teams import access
from sestudio.teams.models import User


def visible(user: User) -> QuerySet[StoredTagMap]:
    networks = access.visible(user, StoredNetwork)
    return StoredTagMap.objects.filter(network__in=networks).defer("content")


def get_editable(user: User, pk: UUID) -> StoredTagMap:
    found = get_object_or_404(visible(user), pk=pk)
    access.get_editable(user, StoredNetwork, found.network_id)
    return found


def usable_with(network: StoredNetwork) -> QuerySet[StoredTagMap]:
    versions = history.versions(network).values("pk")
    return StoredTagMap.objects.filter(network__in=versions).defer("content")


def add(network: StoredNetwork, file: Source, name: str = "") -> StoredTagMap:
    """Raises `InputError` unless the map fits the network."""
    tag_map = reading.read_tag_map(file, network.load())
    return StoredTagMap.objects.create(
        network=network,
        name=_unused(network, name or file.stem),
        file_name=file.name,
        content=file.data,
        tag_count=len(tag_map.tags),
        warnings=tag_map.warnings,
    )


def _unused(network: StoredNetwork, wanted: str) -> str:
    """A measurement set remembers its map by name, so a second "pmus" becomes "pmus (2)"."""
    taken = set(usable_with(network).values_list("name", flat=True))
    name, number = wanted[:NAME_LENGTH], 1
    while name in taken:
        number += 1
        name = f"{wanted[: NAME_LENGTH - 10]} ({number})"
    return name
