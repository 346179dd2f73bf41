"""Teams, their members, and invitations."""

from typing import Any
from uuid import UUID

from django.db.models import F, QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from sestudio.api.base import ByTeam, Resource, creates
from sestudio.teams import access, members
from sestudio.teams.models import (
    INVITATION_DAYS,
    MAX_INVITATION_DAYS,
    Invitation,
    Membership,
    Role,
    Team,
)


class TeamSerializer(serializers.ModelSerializer):
    role = serializers.ChoiceField(Role.choices, read_only=True, help_text="The caller's role.")
    personal = serializers.SerializerMethodField()

    class Meta:
        model = Team
        fields = ("id", "name", "role", "personal")

    def get_personal(self, team: Team) -> bool:
        return team.personal_to_id is not None


class TeamName(serializers.Serializer):
    name = serializers.CharField(max_length=200)


class MemberSerializer(serializers.ModelSerializer):
    username = serializers.CharField(source="user.username", read_only=True)

    class Meta:
        model = Membership
        fields = ("username", "role")


class RoleChoice(serializers.Serializer):
    role = serializers.ChoiceField(Role.choices)


class InvitationSerializer(serializers.ModelSerializer):
    created_by = serializers.CharField(source="created_by.username", read_only=True)

    class Meta:
        model = Invitation
        fields: tuple[str, ...] = ("id", "team", "role", "created_by", "created_at", "expires_at")


class NewInvitationSerializer(InvitationSerializer):
    key = serializers.CharField(help_text="Given only once.")
    url = serializers.URLField(help_text="The page at which a person accepts.")

    class Meta(InvitationSerializer.Meta):
        fields = (*InvitationSerializer.Meta.fields, "key", "url")


class InvitationTerms(RoleChoice):
    team = serializers.UUIDField()
    days = serializers.IntegerField(
        min_value=1, max_value=MAX_INVITATION_DAYS, default=INVITATION_DAYS
    )


class InvitationKey(serializers.Serializer):
    key = serializers.CharField()


def _with_roles(view: Resource) -> QuerySet[Team]:
    return access.teams_of(view.user).annotate(role=F("memberships__role"))


class Teams(ListModelMixin, RetrieveModelMixin, Resource):
    """The caller's teams."""

    model = Team
    serializer_class = TeamSerializer

    def visible(self) -> QuerySet[Any]:
        return _with_roles(self)

    @creates(TeamName, TeamSerializer)
    def create(self, request: Request) -> Response:
        """Start a team, with the caller as its owner."""
        team = members.create_team(self.user, self.given(TeamName)["name"])
        return Response(TeamSerializer(self.visible().get(pk=team.pk)).data, status=201)

    @creates(TeamName, TeamSerializer, status=200)
    def update(self, request: Request, pk: str) -> Response:
        """Rename a team. For owners."""
        team = access.get_owned_team(self.user, UUID(pk))
        team.name = self.given(TeamName)["name"]
        team.save(update_fields=["name"])
        return Response(TeamSerializer(self.get_object()).data)

    def destroy(self, request: Request, pk: str) -> Response:
        """Delete a team that holds nothing. For owners."""
        members.delete_team(access.get_owned_team(self.user, UUID(pk)))
        return Response(status=204)

    @extend_schema(responses=MemberSerializer(many=True))
    @action(detail=True)
    def members(self, request: Request, pk: str) -> Response:
        """Who is in the team."""
        return self.paged(members.members_of(self.get_object()), MemberSerializer)

    @creates(RoleChoice, MemberSerializer, status=200)
    @action(detail=True, methods=["put"], url_path=r"members/(?P<username>[\w.@+-]+)")
    def member(self, request: Request, pk: str, username: str) -> Response:
        """Change a member's role. For owners; the last owner cannot step down."""
        team, role = self.get_object(), self.given(RoleChoice)["role"]
        return Response(MemberSerializer(members.set_role(self.user, team, username, role)).data)

    @creates(None, None, status=204)
    @member.mapping.delete
    def remove_member(self, request: Request, pk: str, username: str) -> Response:
        """Leave the team or, as an owner, remove someone. The last owner cannot go."""
        members.remove(self.user, self.get_object(), username)
        return Response(status=204)


class Invitations(ListModelMixin, Resource):
    """The open invitations of the teams that the caller owns."""

    model = Invitation
    serializer_class = InvitationSerializer
    filterset_class = ByTeam

    def visible(self) -> QuerySet[Any]:
        return members.invitations_of(self.user)

    @creates(InvitationTerms, NewInvitationSerializer)
    def create(self, request: Request) -> Response:
        """Make a link that lets one person join. For owners."""
        given = self.given(InvitationTerms)
        team = access.get_owned_team(self.user, given["team"])
        invitation, key = members.invite(self.user, team, given["role"], given["days"])
        url = request.build_absolute_uri(reverse("invitation", args=[key]))
        return Response(
            InvitationSerializer(invitation).data | {"key": key, "url": url}, status=201
        )

    def destroy(self, request: Request, pk: str) -> Response:
        """Revoke an invitation."""
        get_object_or_404(self.visible(), pk=pk).delete()
        return Response(status=204)

    @creates(InvitationKey, TeamSerializer, status=200)
    @action(detail=False, methods=["post"])
    def accept(self, request: Request) -> Response:
        """Join the team that an invitation is for."""
        team = members.accept(self.user, self.given(InvitationKey)["key"])
        return Response(TeamSerializer(_with_roles(self).get(pk=team.pk)).data)
