"""Studies and their results."""

from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from estimation.studies.registry import KINDS
from sestudio.api import waiting
from sestudio.api.base import ByNetwork, CreationOnNetwork, Named, OwnedViewSet, creates
from sestudio.api.exports import StudyExports
from sestudio.api.idempotency import submit_once, submits
from sestudio.api.measurement_sets import MeasurementSetSerializer
from sestudio.api.problems import ProblemSerializer
from sestudio.api.schema import StudyOptionsField
from sestudio.api.tables import NAMED_TABLE, rows_response, table_action
from sestudio.cases.models import StoredMeasurementSet
from sestudio.sharing.models import ShareLink
from sestudio.studies import queue
from sestudio.studies.corrections import correct_and_rerun
from sestudio.studies.models import ResultTable, Status, Study
from sestudio.studies.proposals import store_proposal
from sestudio.studies.trials import estimate_trial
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
        fields: tuple[str, ...] = (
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


class ProposalSimulation(Named):
    seed = serializers.IntegerField(min_value=0, default=0)


class Patience(serializers.Serializer):
    wait = serializers.IntegerField(
        min_value=0,
        max_value=waiting.MAX_SECONDS,
        default=0,
        help_text="Hold the answer for up to this many seconds, until the study has ended.",
    )


class LinkSerializer(serializers.ModelSerializer):
    url = serializers.SerializerMethodField()

    class Meta:
        model = ShareLink
        fields = ("key", "url", "created_at")

    def get_url(self, link: ShareLink) -> str:
        return str(self.context["request"].build_absolute_uri(reverse("shared", args=[link.key])))


class StudyFilter(ByNetwork):
    measurement_set = filters.UUIDFilter()
    kind = filters.CharFilter()
    status = filters.ChoiceFilter(choices=Status.choices)
    search = filters.CharFilter(method="_search", help_text="Part of its or its network's name.")

    def _search(self, rows: QuerySet[Study], name: str, text: str) -> QuerySet[Study]:
        return rows.filter(Q(name__icontains=text) | Q(network__name__icontains=text))


class Studies(StudyExports, OwnedViewSet):
    """Studies, newest first."""

    model = Study
    serializer_class = StudySerializer
    filterset_class = StudyFilter

    def visible(self) -> QuerySet[Any]:
        return super().visible().prefetch_related("tables")

    def get_study(self) -> Study:
        return access.get_visible(self.user, Study, UUID(self.kwargs["pk"]))

    def member_request(self) -> HttpRequest:
        return self.request

    @extend_schema(parameters=[Patience])
    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """A study. If the server is too busy to wait, it answers at once with Retry-After."""
        query = Patience(data=request.query_params)
        query.is_valid(raise_exception=True)
        study, headers = self.get_object(), {}
        if query.validated_data["wait"] and not study.is_finished:
            if not waiting.wait_for(study, query.validated_data["wait"]):
                headers["Retry-After"] = "1"
            study = self.get_object()
        return Response(StudySerializer(study).data, headers=headers)

    @submits(Submission, StudySerializer)
    def create(self, request: Request) -> Response:
        """Queue a study. Read it with `wait` until its status is neither queued nor running."""
        given = self.given(Submission)
        network, measurements = self.given_network(given), given["measurement_set"]
        if measurements is not None:
            measurements = access.get_visible(self.user, StoredMeasurementSet, measurements)
        options = KINDS[given["kind"]].with_preset(given["preset"], given["options"])
        terms = given["kind"], network, measurements, options, given["name"]
        study = submit_once(request, lambda: queue.submit(self.user, *terms))
        return Response(StudySerializer(study).data, status=202)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        """Stop a study. One that has ended stays as it is."""
        study = access.get_editable(self.user, Study, UUID(pk))
        queue.cancel(study)
        return Response(StudySerializer(study).data)

    @submits(CorrectionChoice, StudySerializer)
    @action(detail=True, methods=["post"])
    def corrections(self, request: Request, pk: str) -> Response:
        """Save a diagnosis's corrections as new versions of its case, and queue it on those."""
        study = access.get_editable(self.user, Study, UUID(pk))
        suspects = self.given(CorrectionChoice)["suspects"]
        rerun = submit_once(request, lambda: correct_and_rerun(self.user, study, suspects))
        return Response(StudySerializer(rerun).data, status=202)

    @creates({"application/json": ProposalSimulation}, MeasurementSetSerializer)
    @action(detail=True, methods=["post"])
    def simulate(self, request: Request, pk: str) -> Response:
        """Simulate a measurement set with a placement's PMUs and the meters that it built on."""
        study = access.get_editable(self.user, Study, UUID(pk))
        stored = store_proposal(self.user, study, **self.given(ProposalSimulation))
        return Response(MeasurementSetSerializer(stored).data, status=201)

    @submits(TrialChoice, StudySerializer)
    @action(detail=True, methods=["post"])
    def trials(self, request: Request, pk: str) -> Response:
        """Save one trial's network and readings, and queue an ordinary estimate of them."""
        study, given = access.get_editable(self.user, Study, UUID(pk)), self.given(TrialChoice)
        trial = given["trial"], given["method"]
        estimate = submit_once(request, lambda: estimate_trial(self.user, study, *trial))
        return Response(StudySerializer(estimate).data, status=202)

    @table_action(NAMED_TABLE)
    def table(self, request: Request, pk: str, name: str) -> HttpResponseBase:
        """The rows of one of a study's tables. An unknown number is null."""
        study = self.get_study()
        return rows_response(request, study.load_table(name), f"{study} {name}")

    @extend_schema(responses=LinkSerializer)
    @action(detail=True)
    def link(self, request: Request, pk: str) -> Response:
        """The study's read-only link, if it has one."""
        link = get_object_or_404(ShareLink, study=access.get_editable(self.user, Study, UUID(pk)))
        return Response(LinkSerializer(link, context={"request": request}).data)

    @creates(None, LinkSerializer, status=200)
    @link.mapping.put
    def share(self, request: Request, pk: str) -> Response:
        """Give the study a link that anyone can read it through, unless it has one."""
        ShareLink.objects.get_or_create(study=access.get_editable(self.user, Study, UUID(pk)))
        return self.link(request, pk)

    @creates(None, None, status=204)
    @link.mapping.delete
    def unshare(self, request: Request, pk: str) -> Response:
        """Revoke the link. Sharing again makes a different one."""
        ShareLink.objects.filter(study=access.get_editable(self.user, Study, UUID(pk))).delete()
        return Response(status=204)
