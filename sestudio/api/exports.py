"""A study to take away: its report, its workbook and its figures."""

from dataclasses import replace

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.text import slugify
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from sestudio.api.base import Resource
from sestudio.api.tables import AlwaysJson
from sestudio.reports.documents.stored import finished_result, report_download, workbook_download
from sestudio.reports.figures import draw
from sestudio.reports.plotly_json import plotly_json
from sestudio.reports.plots.figure import Figure
from sestudio.studies.models import Study
from sestudio.web.downloads import XLSX


class FigureSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    caption = serializers.CharField(allow_blank=True)


class PlotlyFigureSerializer(serializers.Serializer):
    data = serializers.ListField(child=serializers.DictField())  # type: ignore[assignment]
    layout = serializers.DictField()


class StudyExports(Resource):
    # The routes that a study's team and the holder of its link both have. A docstring would
    # become the description of those views in the schema.

    def get_study(self) -> Study:
        raise NotImplementedError

    def member_request(self) -> HttpRequest | None:
        """The request, if it comes from the study's team."""
        return None

    @extend_schema(responses={(200, "text/html"): OpenApiTypes.STR})
    @action(detail=True, url_path="export/report", content_negotiation_class=AlwaysJson)
    def export_report(self, request: Request, **address: str) -> HttpResponse:
        """The study as one HTML file, which needs no server."""
        return report_download(self.get_study(), self.member_request())

    @extend_schema(responses={(200, XLSX): OpenApiTypes.BINARY})
    @action(detail=True, url_path="export/workbook", content_negotiation_class=AlwaysJson)
    def export_workbook(self, request: Request, **address: str) -> HttpResponse:
        """The summary, options, warnings and every table, as one workbook."""
        return workbook_download(self.get_study())

    @extend_schema(responses=FigureSerializer(many=True), filters=False)
    @action(detail=True)
    def figures(self, request: Request, **address: str) -> Response:
        """The study's figures, in the order of its page."""
        return self.paged(_figures(self.get_study()), FigureSerializer)

    @extend_schema(responses=PlotlyFigureSerializer)
    @action(detail=True, url_path=r"figures/(?P<name>[a-zA-Z0-9_-]+)")
    def figure(self, request: Request, name: str, **address: str) -> Response:
        """One figure, as `plotly.io.from_json` and `Plotly.newPlot` take it."""
        figures = {figure.name: figure for figure in _figures(self.get_study())}
        if name not in figures:
            raise Http404(f"The study's figures are: {', '.join(figures) or 'none'}.")
        return Response(plotly_json(figures[name]))


def _figures(study: Study) -> list[Figure]:
    """Each layer of a diagram is a figure of its own, such as "diagram-voltage"."""
    return [
        replace(layer, name=slugify(f"{figure.name} {layer.layer}"))
        for figure in draw(study.kind, finished_result(study))
        for layer in (figure, *figure.other_layers)
    ]
