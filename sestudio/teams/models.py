import uuid
from datetime import datetime, timedelta
from typing import Any, ClassVar, Self

from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone

TOKEN_DAYS = 90
MAX_TOKEN_DAYS = 3650
INVITATION_DAYS = 7
MAX_INVITATION_DAYS = 30


class User(AbstractUser):
    pass


class Role(models.TextChoices):
    OWNER = "owner"
    EDITOR = "editor"
    VIEWER = "viewer"


class Team(models.Model):
    """Owns cases and studies. Every user has a personal team."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200)
    personal_to = models.OneToOneField(
        User, models.PROTECT, null=True, blank=True, related_name="personal_team"
    )

    class Meta:
        ordering = ("name", "id")

    def __str__(self) -> str:
        return self.name


class Membership(models.Model):
    team = models.ForeignKey(Team, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=16, choices=Role)

    class Meta:
        ordering = ("id",)
        constraints: ClassVar = [
            models.UniqueConstraint(fields=["user", "team"], name="one_role_in_a_team")
        ]

    def __str__(self) -> str:
        return f"{self.user}, {self.role} of {self.team}"


class Invitation(models.Model):
    """A link that lets one person join a team. Only the digest of its key is kept."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    team = models.ForeignKey(Team, models.CASCADE, related_name="invitations")
    role = models.CharField(max_length=16, choices=Role)
    digest = models.CharField(max_length=64, unique=True)
    created_by = models.ForeignKey(User, models.CASCADE, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField()

    class Meta:
        ordering = ("-created_at", "id")

    def __str__(self) -> str:
        return f"an invitation to {self.team}"


def in_days(days: int = TOKEN_DAYS) -> datetime:
    return timezone.now() + timedelta(days=days)


class Token(models.Model):
    """An API token. Only its digest is kept."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True)
    name = models.CharField(max_length=100, blank=True)
    read_only = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(default=in_days)
    last_used_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ("-created_at", "id")

    def __str__(self) -> str:
        return f"a token of {self.user}"

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= timezone.now()


class BinEntry(models.Model):
    """One deletion, which everything that it took points to. Deleting the entry restores them."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    team = models.ForeignKey(Team, models.PROTECT, related_name="+")
    name = models.TextField()
    contents = models.TextField(help_text="What it holds, in words.")
    deleted_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    deleted_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("-deleted_at", "id")
        verbose_name_plural = "bin entries"

    def __str__(self) -> str:
        return self.name


class _OutsideTheBin(models.Manager[Any]):
    def get_queryset(self) -> models.QuerySet[Any]:
        return super().get_queryset().filter(bin_entry=None)


class Owned(models.Model):
    """Something that belongs to a team. Fetch it through `sestudio.teams.access`.

    `objects` includes what is in the bin. `live` does not, and as the first manager it is the one
    behind relations such as `network.studies`.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    team = models.ForeignKey(Team, models.PROTECT, related_name="+")
    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    bin_entry = models.ForeignKey(BinEntry, models.SET_NULL, null=True, related_name="+")

    live: ClassVar[models.Manager[Self]] = _OutsideTheBin()
    objects: ClassVar[models.Manager[Self]] = models.Manager()

    class Meta:
        abstract = True
        ordering = ("-created_at", "id")
        indexes: ClassVar = [models.Index(fields=["team", "-created_at"])]
