from datetime import timedelta
from typing import ClassVar

from django.conf import settings
from django.db import models
from django.db.models.expressions import Combinable
from django.db.models.functions import Now
from django.shortcuts import get_object_or_404
from django.utils import timezone

from estimation.studies.gallery import GALLERY
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS, with_meanings
from estimation.studies.report import Table
from estimation.studies.storage import load_table
from sestudio.cases.models import NAME_LENGTH, StoredMeasurementSet, StoredNetwork
from sestudio.teams.models import Owned, Team


class Status(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class Job(models.Model):
    """What a worker claims.

    Each claim raises `attempt`, so a worker that was given up for dead can write nothing.
    """

    status = models.CharField(max_length=16, choices=Status, default=Status.QUEUED)
    attempt = models.PositiveIntegerField(default=0)
    lost_attempts = models.PositiveIntegerField(default=0)
    worker = models.CharField(max_length=300, blank=True)
    heartbeat_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True


class Study(Owned, Job):
    """A job and its result. Only `sestudio.studies.queue` changes its status.

    A study that ran to its end has succeeded even if it found no answer; its summary says so.
    `options` holds every option, defaults included, so that a rerun does not depend on them.
    While its parts are out with the workers, a study is running but has no worker of its own.
    """

    name = models.CharField(max_length=NAME_LENGTH, blank=True)
    kind = models.CharField(max_length=40)
    network = models.ForeignKey(StoredNetwork, models.PROTECT, related_name="studies")
    measurement_set = models.ForeignKey(
        StoredMeasurementSet, models.PROTECT, null=True, related_name="studies"
    )
    options = models.JSONField()
    engine_version = models.CharField(max_length=40, blank=True)
    gallery = models.CharField(
        max_length=40, blank=True, help_text="The name of the gallery study that it is a run of."
    )

    progress = models.FloatField(default=0.0, help_text="The share that is done, from 0 to 1.")
    activity = models.TextField(blank=True, help_text="What a running study is doing.")
    cancel_requested = models.BooleanField(default=False)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    summary = models.JSONField(default=dict)
    warnings = models.JSONField(default=list)
    error = models.TextField(blank=True)
    problems = models.JSONField(default=list)

    class Meta(Owned.Meta):
        indexes: ClassVar = [*Owned.Meta.indexes, models.Index(fields=["status", "created_at"])]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return self.name or f"{self.kind_title} of {self.network.name}"

    @property
    def kind_title(self) -> str:
        return KINDS[self.kind].title if self.kind in KINDS else self.kind

    @property
    def gallery_note(self) -> str:
        return GALLERY[self.gallery].note if self.gallery in GALLERY else ""

    @property
    def is_finished(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def seconds(self) -> float | None:
        """How long it ran."""
        if self.started_at is None or self.finished_at is None:
            return None
        return (self.finished_at - self.started_at).total_seconds()

    @property
    def seconds_left(self) -> float | None:
        """How much longer a study in parts will run, at its pace so far."""
        if self.status != Status.RUNNING or self.worker or not (self.started_at and self.progress):
            return None
        return (timezone.now() - self.started_at).total_seconds() * (1 / self.progress - 1)

    def load_case(self) -> Case:
        measurements = self.measurement_set.load() if self.measurement_set else None
        return Case(self.network.load(), measurements)

    def load_table(self, name: str) -> Table:
        """Raises `Http404` if the result has no such table."""
        return get_object_or_404(self.tables.defer(None), name=name).load()

    def load_tables(self) -> dict[str, Table]:
        return {table.name: table.load() for table in self.tables.defer(None)}


class Part(Job):
    """A piece of a long study, which any worker may take. It is deleted when its study ends."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="parts")
    number = models.PositiveIntegerField()
    seconds = models.FloatField(default=0.0, help_text="How long it took.")
    result = models.BinaryField(default=b"")

    class Meta:
        indexes: ClassVar = [models.Index(fields=["status", "number"])]
        constraints: ClassVar = [
            models.UniqueConstraint(fields=["study", "number"], name="one_part_of_a_number")
        ]

    def __str__(self) -> str:
        return f"part {self.number + 1} of {self.study}"


class _WithoutContent(models.Manager["ResultTable"]):
    def get_queryset(self) -> models.QuerySet["ResultTable"]:
        return super().get_queryset().defer("content")


class ResultTable(models.Model):
    study = models.ForeignKey(Study, models.CASCADE, related_name="tables")
    name = models.CharField(max_length=100)
    title = models.CharField(max_length=200)
    row_count = models.PositiveIntegerField()
    content = models.BinaryField()

    objects = _WithoutContent()

    class Meta:
        ordering = ("id",)
        constraints: ClassVar = [
            models.UniqueConstraint(fields=["study", "name"], name="one_table_of_a_name")
        ]

    def __str__(self) -> str:
        return self.name

    def load(self) -> Table:
        stored = {self.name: load_table(bytes(self.content))}
        return with_meanings(self.study.kind, stored)[self.name]


class Usage(models.Model):
    """The worker time that a team had had lately, as of `counted_at`."""

    team = models.OneToOneField(Team, models.CASCADE, primary_key=True, related_name="+")
    seconds = models.FloatField(default=0.0)
    counted_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"the usage of {self.team}"


class Worker(models.Model):
    """A worker process's last sign of life."""

    name = models.CharField(max_length=300, primary_key=True)
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name

    @classmethod
    def alive(cls) -> models.QuerySet["Worker"]:
        return cls.objects.filter(seen_at__gte=silence_cutoff())


def silence_cutoff() -> Combinable:
    """What was last heard of before this is dead. By the database's clock, which all share."""
    return Now() - timedelta(seconds=settings.WORKER_SILENCE)
