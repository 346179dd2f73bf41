"""Teams, their members, and invitations."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from frontend.forms.teams import InvitationForm, TeamForm
from frontend.views.common import Request, page_of, reporting
from sestudio.cases.models import StoredNetwork
from sestudio.teams import access, members
from sestudio.teams.models import Role, Team


def index(request: Request) -> HttpResponse:
    form = TeamForm.of(request)
    if form.is_valid():
        return redirect("team", members.create_team(request.user, form.cleaned_data["name"]).pk)
    own = request.user.memberships.select_related("team").order_by("team__name", "team")
    page = page_of(request, own.annotate(size=Count("team__memberships")))
    return render(request, "frontend/teams/index.html", {"page": page, "form": form})


@require_safe
def detail(request: Request, pk: UUID) -> HttpResponse:
    return _team_page(request, access.get_team(request.user, pk))


@require_POST
def rename(request: Request, pk: UUID) -> HttpResponse:
    team, form = access.get_owned_team(request.user, pk), TeamForm.of(request)
    if not form.is_valid():
        return _team_page(request, team, name_form=form)
    team.name = form.cleaned_data["name"]
    team.save(update_fields=["name"])
    return redirect("team", pk)


@require_POST
def delete(request: Request, pk: UUID) -> HttpResponse:
    team = access.get_owned_team(request.user, pk)
    with reporting(request, "The team was not deleted"):
        members.delete_team(team)
        messages.success(request, f"The team {team} is deleted.")
        return redirect("teams")
    return redirect("team", pk)


@require_POST
def set_role(request: Request, pk: UUID) -> HttpResponse:
    team, role = access.get_team(request.user, pk), request.POST.get("role", "")
    if role not in Role.values:
        raise BadRequest
    with reporting(request, "The role was not changed"):
        member = members.set_role(request.user, team, _username(request), role)
        messages.success(request, f"The role of {member.user} is now {role}.")
    return redirect("team", pk)


@require_POST
def remove(request: Request, pk: UUID) -> HttpResponse:
    team, username = access.get_team(request.user, pk), _username(request)
    with reporting(request, f"{username[:150]} is still in the team"):
        members.remove(request.user, team, username)
        messages.success(request, f"{username} is no longer in {team}.")
        if username == request.user.username:
            return redirect("teams")
    return redirect("team", pk)


@require_POST
@never_cache
def invite(request: Request, pk: UUID) -> HttpResponse:
    team, form = access.get_owned_team(request.user, pk), InvitationForm.of(request)
    if not form.is_valid():
        return _team_page(request, team, invitation_form=form)
    _, key = members.invite(request.user, team, **form.cleaned_data)
    link = request.build_absolute_uri(reverse("invitation", args=[key]))
    return _team_page(request, team, link=link)


@require_POST
def revoke(request: Request, pk: UUID) -> HttpResponse:
    invitation = get_object_or_404(members.invitations_of(request.user), pk=pk)
    invitation.delete()
    messages.success(request, "The invitation is revoked.")
    return redirect("team", invitation.team_id)


def _username(request: Request) -> str:
    return request.POST.get("username", "").replace("\0", "")


def _team_page(request: Request, team: Team, **changes: Any) -> HttpResponse:
    context = {
        "team": team,
        "members": members.members_of(team),
        "is_owner": access.is_owner(request.user, team.pk),
        "roles": Role.choices,
        "network_count": access.visible(request.user, StoredNetwork).filter(team=team).count(),
        "invitations": members.invitations_of(request.user).filter(team=team),
        "invitation_form": InvitationForm(),
        "name_form": TeamForm(initial={"name": team.name}),
    }
    return render(request, "frontend/teams/detail.html", context | changes)
