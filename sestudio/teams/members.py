"""Making teams, and changing who is in them. A team never loses its last owner."""

import secrets

from django.db import transaction
from django.db.models import ProtectedError, QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone

from estimation import InputError, Problem
from sestudio.teams import access
from sestudio.teams.accounts import digest
from sestudio.teams.models import Invitation, Membership, Role, Team, User, in_days


@transaction.atomic
def create_team(user: User, name: str) -> Team:
    team = Team.objects.create(name=name)
    Membership.objects.create(team=team, user=user, role=Role.OWNER)
    return team


def delete_team(team: Team) -> None:
    if team.personal_to_id is not None:
        raise InputError(Problem("team", "a personal team cannot be deleted"))
    try:
        team.delete()
    except ProtectedError:
        cause = "it still holds cases; move them, or delete them and then empty its bin"
        raise InputError(Problem("team", cause)) from None


def members_of(team: Team) -> QuerySet[Membership]:
    return team.memberships.select_related("user")


def set_role(user: User, team: Team, username: str, role: str) -> Membership:
    with transaction.atomic():
        _lock(team)
        access.require_owner(user, team.pk)
        member = get_object_or_404(members_of(team), user__username=username)
        if role != Role.OWNER:
            _give_up_ownership(team, member)
        member.role = role
        member.save(update_fields=["role"])
        return member


def remove(user: User, team: Team, username: str) -> None:
    """Anyone may leave, and an owner may remove anyone."""
    with transaction.atomic():
        _lock(team)
        if username != user.username:
            access.require_owner(user, team.pk)
        member = get_object_or_404(members_of(team), user__username=username)
        _give_up_ownership(team, member)
        member.delete()


def _lock(team: Team) -> None:
    """Two owners who step down together must not each count on the other."""
    get_object_or_404(Team.objects.select_for_update(), pk=team.pk)


def _give_up_ownership(team: Team, member: Membership) -> None:
    if team.personal_to_id == member.user_id:
        raise InputError(Problem(member.user.username, "a personal team always keeps its owner"))
    others = team.memberships.filter(role=Role.OWNER, user__is_active=True).exclude(pk=member.pk)
    if member.role == Role.OWNER and not others.exists():
        cause = "a team cannot lose its last owner; make someone else an owner first"
        raise InputError(Problem(member.user.username, cause))
    # Or a former owner could come back through a link of their own.
    team.invitations.filter(created_by=member.user).delete()


def invite(user: User, team: Team, role: str, days: int) -> tuple[Invitation, str]:
    """A new invitation and its key, which cannot be had again."""
    key = secrets.token_urlsafe(24)
    invitation = Invitation.objects.create(
        team=team, role=role, digest=digest(key), created_by=user, expires_at=in_days(days)
    )
    return invitation, key


def invitations_of(user: User) -> QuerySet[Invitation]:
    """The open invitations of the teams that the user owns."""
    return _open_invitations().filter(team__in=access.owned_teams(user))


def _open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(expires_at__gt=timezone.now()).select_related(
        "team", "created_by"
    )


def find_invitation(key: str) -> Invitation | None:
    return _open_invitations().filter(digest=digest(key)).first()


def accept(user: User, key: str) -> Team:
    """Join the team and use the invitation up. For a member, nothing changes."""
    with transaction.atomic():
        invitation = find_invitation(key)
        if invitation and invitation.team.memberships.filter(user=user).exists():
            return invitation.team
        if not invitation or not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
            raise InputError(Problem("key", "the invitation has expired, or was used or revoked"))
        Membership.objects.get_or_create(
            team=invitation.team, user=user, defaults={"role": invitation.role}
        )
        return invitation.team
