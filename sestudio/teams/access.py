"""Who may see and change what. Pages and the API fetch every object through these helpers."""

from typing import TypeVar
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from sestudio.teams.models import BinEntry, Membership, Owned, Role, Team, User

OwnedT = TypeVar("OwnedT", bound=Owned)


def teams_of(user: User) -> QuerySet[Team]:
    return Team.objects.filter(memberships__user=user)


def editable_teams(user: User) -> QuerySet[Team]:
    return Team.objects.filter(
        memberships__user=user, memberships__role__in=[Role.OWNER, Role.EDITOR]
    )


def owned_teams(user: User) -> QuerySet[Team]:
    return Team.objects.filter(memberships__user=user, memberships__role=Role.OWNER)


def personal_team(user: User) -> Team:
    """Made on first use, so that an account has one however it was created."""
    if team := Team.objects.filter(personal_to=user).first():
        return team
    with transaction.atomic():
        team, _ = Team.objects.get_or_create(personal_to=user, defaults={"name": user.username})
        Membership.objects.get_or_create(team=team, user=user, defaults={"role": Role.OWNER})
    return team


def visible(user: User, model: type[OwnedT]) -> QuerySet[OwnedT]:
    """What the user's teams hold, outside their bins."""
    return model._default_manager.filter(team__in=teams_of(user))


def get_visible(user: User, model: type[OwnedT], pk: UUID) -> OwnedT:
    """Raises `Http404` for another team's object, as for one that does not exist."""
    return get_object_or_404(visible(user, model), pk=pk)


def get_editable(user: User, model: type[OwnedT], pk: UUID) -> OwnedT:
    """An object that the user may add to or act on. A viewer gets `PermissionDenied`."""
    found = get_visible(user, model, pk)
    _require_editor(user, found.team_id)
    return found


def get_editable_team(user: User, pk: UUID | None) -> Team:
    """The team to put something new in: the personal one unless another is named."""
    if pk is None:
        return personal_team(user)
    team = get_object_or_404(teams_of(user), pk=pk)
    _require_editor(user, team.pk)
    return team


def get_team(user: User, pk: UUID) -> Team:
    return get_object_or_404(teams_of(user), pk=pk)


def get_owned_team(user: User, pk: UUID) -> Team:
    team = get_team(user, pk)
    require_owner(user, team.pk)
    return team


def bin_of(user: User) -> QuerySet[BinEntry]:
    return BinEntry.objects.filter(team__in=teams_of(user)).select_related("team", "deleted_by")


def get_bin_entry(user: User, pk: UUID) -> BinEntry:
    """An entry that the user may restore."""
    entry = get_object_or_404(bin_of(user), pk=pk)
    _require_editor(user, entry.team_id)
    return entry


def is_owner(user: User, team_id: UUID) -> bool:
    return owned_teams(user).filter(pk=team_id).exists()


def require_owner(user: User, team_id: UUID) -> None:
    if not is_owner(user, team_id):
        raise PermissionDenied("Only an owner of the team can do that.")


def may_edit(user: User, team_id: UUID) -> bool:
    return editable_teams(user).filter(pk=team_id).exists()


def _require_editor(user: User, team_id: UUID) -> None:
    if not may_edit(user, team_id):
        raise PermissionDenied("A viewer can read this team's work, but not change it.")
