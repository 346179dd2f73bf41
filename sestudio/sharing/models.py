import secrets
import uuid
from typing import ClassVar

from django.db import models

from sestudio.studies.models import Study
from sestudio.teams.models import User

COMMENT_LENGTH = 5000
KEY_LENGTH = 200


def new_link_key() -> str:
    return secrets.token_urlsafe(24)


class ShareLink(models.Model):
    """Lets anyone who has its key read one study. Deleting the row revokes it."""

    study = models.OneToOneField(Study, models.CASCADE, related_name="link")
    key = models.CharField(max_length=64, unique=True, default=new_link_key)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"the link to {self.study}"


class Comment(models.Model):
    """`author_name` outlasts the account, and is all that an imported comment has."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    study = models.ForeignKey(Study, models.CASCADE, related_name="comments")
    author = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    author_name = models.CharField(max_length=150)
    text = models.TextField(max_length=COMMENT_LENGTH)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("created_at", "id")

    def __str__(self) -> str:
        return f"a comment by {self.author_name}"


class IdempotencyKey(models.Model):
    """Ties a client's key to the study that it submitted. `fingerprint` digests the request."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    key = models.CharField(max_length=KEY_LENGTH)
    fingerprint = models.CharField(max_length=64)
    study = models.ForeignKey(Study, models.CASCADE, related_name="+")

    class Meta:
        constraints: ClassVar = [
            models.UniqueConstraint(fields=["user", "key"], name="one_study_for_a_key")
        ]

    def __str__(self) -> str:
        return self.key
