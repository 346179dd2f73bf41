"""Tag maps, which say what the tags of an export measure."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponse
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from sestudio.api.base import Named, Resource, creates, sends_file
from sestudio.api.measurement_files import FileWithChoices, given_choices
from sestudio.cases import tag_maps
from sestudio.cases.models import StoredNetwork, StoredTagMap
from sestudio.cases.store import Upload
from sestudio.teams import access
from sestudio.web import downloads


class TagMapSerializer(serializers.ModelSerializer):
    warnings = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = StoredTagMap
        fields = ("id", "name", "network", "created_at", "file_name", "tag_count", "warnings")


class TagMapUpload(Named):
    network = serializers.UUIDField()
    file = serializers.FileField()


class TagMapFilter(filters.FilterSet):
    network = filters.UUIDFilter(method="_usable", help_text="Those that this network can use.")

    def _usable(self, rows: QuerySet[Any], name: str, pk: UUID) -> QuerySet[Any]:
        network = access.visible(self.request.user, StoredNetwork).filter(pk=pk).first()
        return tag_maps.usable_with(network) if network else rows.none()


class TagMaps(ListModelMixin, RetrieveModelMixin, Resource):
    """What the tags of PMU and historian exports measure, newest first."""

    model = StoredTagMap
    serializer_class = TagMapSerializer
    filterset_class = TagMapFilter

    def visible(self) -> QuerySet[Any]:
        return tag_maps.visible(self.user)

    @creates({"multipart/form-data": TagMapUpload}, TagMapSerializer)
    def create(self, request: Request) -> Response:
        """Upload a tag map for a network and its versions."""
        given = self.given(TagMapUpload)
        network = access.get_editable(self.user, StoredNetwork, given["network"])
        stored = tag_maps.add(network, Upload.of(given["file"]).source, given["name"])
        return Response(TagMapSerializer(stored).data, status=201)

    def destroy(self, request: Request, pk: str) -> Response:
        """Delete it for good. The sets that were read through it stay as they are."""
        tag_maps.get_editable(self.user, UUID(pk)).delete()
        return Response(status=204)

    @sends_file
    @action(detail=True)
    def file(self, request: Request, pk: str) -> HttpResponse:
        """The file as it was uploaded."""
        return downloads.tag_map_download(self.get_object())

    @sends_file
    @extend_schema(request={"multipart/form-data": FileWithChoices})
    @action(detail=False, methods=["post"])
    def template(self, request: Request) -> HttpResponse:
        """A tag map to fill in, with a row for each tag of an export. Nothing is stored."""
        given = self.given(FileWithChoices)
        return downloads.tag_map_template(Upload.of(given["file"]).source, given_choices(given))
