import uuid
from typing import Any

from django.db import models

from estimation import MeasurementSet, Network
from estimation.formats import archive
from estimation.formats.source import Source
from sestudio.teams.models import Owned

NAME_LENGTH = 200


class Blob(models.Model):
    """Bytes, kept apart from the rows that describe them so that lists stay quick."""

    content = models.BinaryField()

    def __str__(self) -> str:
        return f"blob {self.pk}"

    @classmethod
    def read(cls, pk: int) -> bytes:
        return bytes(cls.objects.values_list("content", flat=True).get(pk=pk))


class StoredCase(Owned):
    """Never changes: an edit is a new row that names its `parent`.

    `archive` holds the arrays as the engine read them, and `upload` the file as it was sent.
    """

    name = models.CharField(max_length=NAME_LENGTH)
    parent = models.ForeignKey("self", models.PROTECT, null=True, related_name="versions")
    archive = models.ForeignKey(Blob, models.PROTECT, related_name="+")
    upload = models.ForeignKey(Blob, models.PROTECT, null=True, related_name="+")
    file_name = models.CharField(max_length=255, blank=True)
    warnings = models.JSONField(default=list)

    class Meta(Owned.Meta):
        abstract = True

    def __str__(self) -> str:
        return self.name

    def save(self, **options: Any) -> None:
        if not self._state.adding:
            raise TypeError("a stored case never changes; store a new version of it")
        super().save(**options)


class StoredNetwork(StoredCase):
    bus_count = models.PositiveIntegerField()
    branch_count = models.PositiveIntegerField()
    credit = models.TextField(blank=True)

    class Meta(StoredCase.Meta):
        verbose_name = "network"

    def load(self) -> Network:
        return archive.load_network(Blob.read(self.archive_id))


class StoredMeasurementSet(StoredCase):
    """Belongs to its network's team. `plan` is the meter plan of a simulated set.

    `choices` and `tag_map_name` say how an uploaded one was read.
    """

    network = models.ForeignKey(StoredNetwork, models.PROTECT, related_name="measurement_sets")
    measurement_count = models.PositiveIntegerField()
    plan = models.JSONField(null=True)
    choices = models.JSONField(default=dict)
    tag_map_name = models.CharField(max_length=NAME_LENGTH, blank=True)

    class Meta(StoredCase.Meta):
        verbose_name = "measurement set"

    def load(self) -> MeasurementSet:
        return archive.load_measurements(Blob.read(self.archive_id))


class StoredTagMap(models.Model):
    """A tag map's file, which carries its own format version. It goes where its network goes."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    network = models.ForeignKey(StoredNetwork, models.CASCADE, related_name="+")
    name = models.CharField(max_length=NAME_LENGTH)
    created_at = models.DateTimeField(auto_now_add=True)
    file_name = models.CharField(max_length=255)
    content = models.BinaryField()
    tag_count = models.PositiveIntegerField()
    warnings = models.JSONField(default=list)

    class Meta:
        ordering = ("-created_at", "id")
        verbose_name = "tag map"

    def __str__(self) -> str:
        return self.name

    def source(self) -> Source:
        return Source(self.file_name, bytes(self.content))
