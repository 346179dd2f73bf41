"""What networks and measurement sets have in common."""

from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from sestudio.api.base import (
    OwnedViewSet,
)
from sestudio.api.tables import rows_response, table_action
from sestudio.cases import history
from sestudio.sharing.contents import dependents

CASE_FIELDS = ("id", "name", "team", "parent", "created_at", "file_name", "warnings")


class DependentsSerializer(serializers.Serializer):
    networks = serializers.ListField(child=serializers.UUIDField())
    measurement_sets = serializers.ListField(child=serializers.UUIDField())
    studies = serializers.ListField(child=serializers.UUIDField())


class Cases(OwnedViewSet):
    @extend_schema(responses=DependentsSerializer)
    @action(detail=True)
    def dependents(self, request: Request, pk: str) -> Response:
        """The ids of all that would go to the bin with it."""
        ids = (rows.values_list("pk", flat=True) for rows in dependents(self.get_object()).parts)
        return Response(dict(zip(DependentsSerializer().fields, ids, strict=True)))

    @table_action("changes")
    def changes(self, request: Request, pk: str) -> HttpResponseBase:
        """What differs from the version that it was made from."""
        stored = self.get_object()
        return rows_response(request, history.changes(stored), f"{stored} changes")
