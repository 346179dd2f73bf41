from typing import Any
from uuid import UUID

from django.db.models import Q
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from estimation import InputError
from estimation.options import MEASUREMENT_SET
from estimation.studies.registry import KINDS
from estimation.studies.simulation.opening import has_trials
from frontend.forms.choosers import grouped_kinds
from frontend.forms.studies import StudyForm
from frontend.views import sharing
from frontend.views.common import (
    Request,
    listed_studies,
    page_of,
    parse_uuid,
    query_text,
    study_refusal,
)
from frontend.views.corrections import offered
from frontend.views.tables import table_response
from sestudio.cases.models import StoredNetwork
from sestudio.presentation.summaries import sorted_options, summary_facts
from sestudio.presentation.tables import marked_rows
from sestudio.reports.figures import draw, headlines
from sestudio.reports.stored import stored_layout, stored_result
from sestudio.studies import queue
from sestudio.studies.models import Status, Study, Worker
from sestudio.studies.proposals import store_proposal
from sestudio.studies.what_if import study_before
from sestudio.teams import access


@require_safe
def index(request: Request) -> HttpResponse:
    studies = listed_studies(request.user)
    chosen = {name: query_text(request, name) for name in ("search", "kind", "status")}
    if search := chosen["search"]:
        studies = studies.filter(Q(name__icontains=search) | Q(network__name__icontains=search))
    studies = studies.filter(**{name: chosen[name] for name in ("kind", "status") if chosen[name]})
    context = {
        "page": page_of(request, studies),
        "chosen": chosen,
        "filtered": any(chosen.values()),
        "kinds": KINDS.values(),
        "statuses": Status,
    }
    return render(request, "frontend/studies/index.html", context)


def new(request: Request, pk: UUID) -> HttpResponse:
    """The query may name a `kind`, `preset` and `measurement_set`, or a study to be `like`."""
    network = access.get_editable(request.user, StoredNetwork, pk)
    start: dict[str, Any] = {"kind": "estimate", **request.GET.dict(), "options": {}}
    if "like" in request.GET:
        like = access.get_visible(request.user, Study, parse_uuid(request.GET["like"]))
        start = {"kind": like.kind, "measurement_set": like.measurement_set_id}
        start["options"] = like.options
    if start["kind"] not in KINDS:
        raise Http404
    kind, measurement_set = KINDS[start["kind"]], start.get("measurement_set")
    if preset := kind.presets.get(start.get("preset", "")):
        start["options"] = preset.options
    form = StudyForm.of(
        request, kind=kind, network=network, values=start["options"], chosen=measurement_set
    )
    if form.is_valid():
        measurements, name = form.cleaned_data.get("measurement_set"), form.cleaned_data["name"]
        try:
            study = queue.submit(
                request.user, kind.name, network, measurements, form.options(), name
            )
            return redirect("study", study.pk)
        except InputError as error:
            form.refuse(error)
    context = {
        "network": network,
        "kinds": grouped_kinds(),
        "kind": kind,
        "form": form,
        "measurement_set": measurement_set,
        "needs_measurements": kind.measurements == "required"
        and not network.measurement_sets.exists(),
    }
    return render(request, "frontend/studies/new.html", context)


@require_safe
def detail(request: Request, pk: UUID) -> HttpResponse:
    study = access.get_visible(request.user, Study, pk)
    context = _waiting(request, study) | results(study) | sharing.panels(request, study)
    context["before"] = study_before(study)
    return render(request, "frontend/studies/detail.html", context)


def results(study: Study) -> dict[str, Any]:
    """What both the team and the holder of a link see."""
    context: dict[str, Any] = {"study": study}
    if study.kind in KINDS:
        values = study.options | {MEASUREMENT_SET: study.measurement_set_id}
        shown = sorted_options(KINDS[study.kind].options, values)
        context["options"], context["other_options"] = shown
    if study.status == Status.SUCCEEDED:
        facts = summary_facts(study.summary)
        if study.summary["outcome"] != "none":
            context["headlines"] = [facts.pop(key) for key in headlines(study.kind, list(facts))]
            context["proposes_meters"] = study.kind in KINDS and bool(KINDS[study.kind].simulate)
        context["facts"] = facts.values()
        result = stored_result(study)
        context["figures"] = draw(study.kind, result)
        context["corrections"] = offered(result.tables)
        context["tables"] = [
            {
                "name": name,
                "title": t.title,
                "row_count": len(t),
                "marked_count": marked_rows(t).sum(),
            }
            for name, t in result.tables.items()
        ]
    return context


@require_safe
def progress(request: Request, pk: UUID) -> HttpResponse:
    study = access.get_visible(request.user, Study, pk)
    if study.is_finished:
        return HttpResponseClientRefresh()
    if study.status == Status.RUNNING:
        stored_layout(study.network)  # now, beside the worker, so that the result need not wait
    return render(request, "frontend/studies/_progress.html", _waiting(request, study))


@require_POST
def simulate(request: Request, pk: UUID) -> HttpResponse:
    study = access.get_editable(request.user, Study, pk)
    try:
        return redirect("measurement-set", store_proposal(request.user, study).pk)
    except InputError as error:
        return study_refusal(request, study, error, "Nothing was simulated")


@require_POST
def cancel(request: Request, pk: UUID) -> HttpResponse:
    queue.cancel(access.get_editable(request.user, Study, pk))
    return redirect("study", pk)


@require_safe
def table(request: Request, pk: UUID, name: str) -> HttpResponse:
    study = access.get_visible(request.user, Study, pk)
    found, opener = study.load_table(name), ""
    if has_trials(study.kind) and "trial" in found and access.may_edit(request.user, study.team_id):
        opener = reverse("study-trials", args=[pk])
    return table_response(request, found, f"{study} {name}", opener)


def _waiting(request: Request, study: Study) -> dict[str, Any]:
    context = {"study": study, "may_edit": access.may_edit(request.user, study.team_id)}
    if study.status == Status.QUEUED:
        context["no_worker"] = not Worker.alive().exists()
        earlier = queue.waiting().filter(team=study.team_id, created_at__lt=study.created_at)
        context["ahead"] = earlier.count()
    return context
