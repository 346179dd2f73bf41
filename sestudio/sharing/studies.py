"""Who may reach a study's comments and its read-only link."""

from uuid import UUID

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from sestudio.sharing.models import Comment
from sestudio.studies.models import Study
from sestudio.teams import access
from sestudio.teams.models import User


def get_shared(key: str) -> Study:
    """The study behind a link. Raises `Http404` once it is revoked, or in the bin."""
    return get_object_or_404(Study.live, link__key=key)


def visible_comments(user: User) -> QuerySet[Comment]:
    return Comment.objects.filter(study__team__in=access.teams_of(user), study__bin_entry=None)


def add_comment(user: User, study: Study, text: str) -> Comment:
    return Comment.objects.create(study=study, author=user, author_name=user.username, text=text)


def delete_comment(user: User, pk: UUID) -> Comment:
    """Its author may, and so may an owner of the team."""
    comment = get_object_or_404(visible_comments(user), pk=pk)
    if comment.author_id != user.pk:
        access.require_owner(user, comment.study.team_id)
    comment.delete()
    return comment
