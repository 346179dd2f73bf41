"""Studies and their results."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import BaseRenderer, JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.studies.registry import KINDS
from sestudio.api.base import ByNetwork, CreationOnNetwork, OwnedViewSet, creates
from sestudio.api.cases import MeasurementSetSerializer
from sestudio.api.paging import Pages
from sestudio.api.problems import ProblemSerializer, RefusalSerializer
from sestudio.api.schema import StudyOptionsField
from sestudio.cases.models import NAME_LENGTH, StoredMeasurementSet
from sestudio.downloads import table_download
from sestudio.studies import queue
from sestudio.studies.corrections import correct_and_rerun
from sestudio.studies.models import ResultTable, Status, Study
from sestudio.studies.simulation import store_proposal
from sestudio.studies.trials import estimate_trial
from sestudio.tables import choose_rows
from sestudio.teams import access


class ResultTableSerializer(serializers.ModelSerializer):
    class Meta:
        model = ResultTable
        fields = ("name", "title", "row_count")


class StudySerializer(serializers.ModelSerializer):
    options = StudyOptionsField()
    summary = serializers.DictField()
    warnings = serializers.ListField(child=serializers.CharField())
    problems = ProblemSerializer(many=True)
    tables = ResultTableSerializer(many=True)
    seconds_left = serializers.FloatField(allow_null=True)

    class Meta:
        model = Study
        fields = (
            *("id", "name", "team", "kind", "network", "measurement_set", "options"),
            *("status", "progress", "seconds_left", "activity", "cancel_requested"),
            *("created_at", "started_at", "finished_at", "engine_version"),
            *("summary", "warnings", "error", "problems", "tables"),
        )


class Submission(CreationOnNetwork):
    kind = serializers.ChoiceField(list(KINDS))
    measurement_set = serializers.UUIDField(allow_null=True, default=None)
    preset = serializers.CharField(
        allow_blank=True, default="", help_text="One of the kind's presets, which `options` change."
    )
    options = StudyOptionsField(default=dict)


class TrialChoice(serializers.Serializer):
    trial = serializers.IntegerField(help_text="Its number in the study's tables.")
    method = serializers.CharField(
        allow_null=True, default=None, help_text="By default, the study's first."
    )


class CorrectionChoice(serializers.Serializer):
    suspects = serializers.ListField(
        child=serializers.IntegerField(),
        allow_null=True,
        default=None,
        help_text="The ranks of the suspects to correct. By default, all that are identifiable.",
    )


class ProposalSimulation(serializers.Serializer):
    name = serializers.CharField(max_length=NAME_LENGTH, allow_blank=True, default="")
    seed = serializers.IntegerField(min_value=0, default=0)


class RowQuery(serializers.Serializer):
    ordering = serializers.CharField(
        default="", help_text="A column to sort by; start with - for descending."
    )
    search = serializers.CharField(default="", help_text="Keep the rows with this id or text.")
    format = serializers.ChoiceField(
        ["json", "csv"], default="json", help_text="csv gives all the rows at once."
    )


class ColumnSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField(source="label")
    unit = serializers.CharField(allow_blank=True)


class RowsSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    next = serializers.URLField(allow_null=True)
    previous = serializers.URLField(allow_null=True)
    columns = ColumnSerializer(many=True)
    results = serializers.ListField(child=serializers.DictField())


class StudyFilter(ByNetwork):
    measurement_set = filters.UUIDFilter()
    kind = filters.CharFilter()
    status = filters.ChoiceFilter(choices=Status.choices)


class AlwaysJson(DefaultContentNegotiation):
    """Leaves `?format=csv` to the view, so that an error is JSON even then."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        return JSONRenderer(), JSONRenderer.media_type


class Studies(OwnedViewSet):
    """Studies, newest first."""

    model = Study
    serializer_class = StudySerializer
    filterset_class = StudyFilter

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().prefetch_related("tables")

    @creates({"application/json": Submission}, StudySerializer, status=202)
    def create(self, request: Request) -> Response:
        """Queue a study. Read it again until its status is neither queued nor running."""
        given = self.given(Submission)
        network, measurements = self.given_network(given), given["measurement_set"]
        if measurements is not None:
            measurements = access.get_visible(self.user, StoredMeasurementSet, measurements)
        options = KINDS[given["kind"]].with_preset(given["preset"], given["options"])
        study = queue.submit(
            self.user, given["kind"], network, measurements, options, given["name"]
        )
        return Response(StudySerializer(study).data, status=202)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        """Stop a study. One that has ended stays as it is."""
        study = access.get_editable(self.user, Study, UUID(pk))
        queue.cancel(study)
        return Response(StudySerializer(study).data)

    @creates({"application/json": CorrectionChoice}, StudySerializer, status=202)
    @action(detail=True, methods=["post"])
    def corrections(self, request: Request, pk: str) -> Response:
        """Save a diagnosis's corrections as new versions of its case, and queue it on those."""
        study = access.get_editable(self.user, Study, UUID(pk))
        rerun = correct_and_rerun(self.user, study, self.given(CorrectionChoice)["suspects"])
        return Response(StudySerializer(rerun).data, status=202)

    @creates({"application/json": ProposalSimulation}, MeasurementSetSerializer)
    @action(detail=True, methods=["post"])
    def simulate(self, request: Request, pk: str) -> Response:
        """Simulate a measurement set with a placement's PMUs and the meters that it built on."""
        study = access.get_editable(self.user, Study, UUID(pk))
        stored = store_proposal(self.user, study, **self.given(ProposalSimulation))
        return Response(MeasurementSetSerializer(stored).data, status=201)

    @creates({"application/json": TrialChoice}, StudySerializer, status=202)
    @action(detail=True, methods=["post"])
    def trials(self, request: Request, pk: str) -> Response:
        """Save one trial's network and readings, and queue an ordinary estimate of them."""
        study, given = access.get_editable(self.user, Study, UUID(pk)), self.given(TrialChoice)
        estimate = estimate_trial(self.user, study, given["trial"], given["method"])
        return Response(StudySerializer(estimate).data, status=202)

    @extend_schema(
        parameters=[RowQuery, OpenApiParameter("page", int), OpenApiParameter("page_size", int)],
        responses={
            (200, "application/json"): RowsSerializer,
            (200, "text/csv"): OpenApiTypes.STR,
            400: RefusalSerializer,
        },
    )
    @action(detail=True, url_path=r"tables/(?P<name>[\w-]+)", content_negotiation_class=AlwaysJson)
    def table(self, request: Request, pk: str, name: str) -> HttpResponseBase:
        """The rows of one of a study's tables. An unknown number is null."""
        study = access.get_visible(self.user, Study, UUID(pk))
        table = study.load_table(name)
        query = RowQuery(data=request.query_params)
        query.is_valid(raise_exception=True)
        rows = choose_rows(table, query.validated_data["ordering"], query.validated_data["search"])
        if query.validated_data["format"] == "csv":
            return table_download(table, f"{study} {name}", rows)
        pages = Pages()
        page: Any = pages.paginate_queryset(rows.tolist(), request)
        response = pages.get_paginated_response(table.rows(page))
        response.data["columns"] = ColumnSerializer(table.columns, many=True).data
        return response
