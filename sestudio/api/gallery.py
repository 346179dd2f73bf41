"""The gallery of ready studies."""

from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.studies.gallery import GALLERY
from sestudio.api.base import InTeam, Resource
from sestudio.api.idempotency import submit_once, submits
from sestudio.api.studies import StudySerializer
from sestudio.studies import gallery
from sestudio.studies.models import Study
from sestudio.teams import access


class GalleryStudySerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    note = serializers.CharField(help_text="What to look at in its result.")
    example = serializers.CharField(help_text="The bundled network that it starts from.")
    kind = serializers.CharField()
    options = serializers.DictField(help_text="Those that differ from the kind's defaults.")


class Gallery(Resource):
    model = Study

    @extend_schema(responses=GalleryStudySerializer(many=True))
    def list(self, request: Request) -> Response:
        """The ready studies."""
        return self.paged([*GALLERY.values()], GalleryStudySerializer)

    @extend_schema(parameters=[OpenApiParameter("name", str, "path", enum=[*GALLERY])])
    @submits(InTeam, StudySerializer)
    def start(self, request: Request, name: str) -> Response:
        """Queue a ready study. Its case is stored in the team, unless the team has it already."""
        if name not in GALLERY:
            raise Http404
        team = access.get_editable_team(self.user, self.given(InTeam)["team"])
        study = submit_once(request, lambda: gallery.start(self.user, team, GALLERY[name]))
        return Response(StudySerializer(study).data, status=202)
