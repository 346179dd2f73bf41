from typing import cast

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.viewsets import ReadOnlyModelViewSet

from sestudio.api.base import UUID_PATTERN
from sestudio.teams import access
from sestudio.teams.models import Team, User


class TeamSerializer(serializers.ModelSerializer):
    class Meta:
        model = Team
        fields = ("id", "name")


class Teams(ReadOnlyModelViewSet):
    """The caller's teams."""

    serializer_class = TeamSerializer
    lookup_value_regex = UUID_PATTERN
    queryset = Team.objects.none()

    def get_queryset(self) -> QuerySet[Team]:
        return access.teams_of(cast(User, self.request.user))
