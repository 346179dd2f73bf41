"""Two studies side by side."""

from uuid import UUID

from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from frontend.views.common import Request, listed_studies, page_of, parse_uuid, query_text
from frontend.views.tables import table_response
from sestudio.presentation.differences import summary_table
from sestudio.reports.plots.differences import PLOTTED_TABLES, difference_figures
from sestudio.studies.differences import INPUTS, Comparison, likeliest_first
from sestudio.studies.models import Study
from sestudio.teams import access

_MAX_INPUTS = 10


@require_safe
def choose(request: Request) -> HttpResponse:
    """Given one `study`, it offers the others. Given two, the earlier becomes A."""
    ids = {parse_uuid(text) for text in request.GET.getlist("study")}
    if len(ids) not in (1, 2):
        messages.error(request, f"Tick two studies to compare, not {len(ids) or 'none'}.")
        return redirect("studies")
    chosen = [access.get_visible(request.user, Study, pk) for pk in ids]
    if len(chosen) == 2:
        chosen.sort(key=lambda study: study.created_at)
        return redirect("study-differences", *(study.pk for study in chosen))
    others = likeliest_first(listed_studies(request.user), chosen[0])
    if search := query_text(request, "search"):
        others = others.filter(Q(name__icontains=search) | Q(network__name__icontains=search))
    context = {"study": chosen[0], "page": page_of(request, others), "search": search}
    return render(request, "frontend/differences/choose.html", context)


@require_safe
def detail(request: Request, pk: UUID, other: UUID) -> HttpResponse:
    pair = _comparison(request, pk, other)
    inputs, titles = pair.inputs(), pair.titles()
    plotted = {name: pair.table(name) for name in titles.keys() & PLOTTED_TABLES}
    if len(inputs) > _MAX_INPUTS:
        titles[INPUTS] = inputs.title
    summary = summary_table(pair.a.summary, pair.b.summary).rows()
    context = {
        "pair": pair,
        "sides": {"A": pair.a, "B": pair.b},
        "waiting": not (pair.a.is_finished and pair.b.is_finished),
        "inputs": inputs.rows(slice(_MAX_INPUTS)),
        "more_inputs": max(len(inputs) - _MAX_INPUTS, 0),
        "differing": [row for row in summary if row["a"] != row["b"]],
        "agreeing": [row for row in summary if row["a"] == row["b"]],
        "figures": list(difference_figures(plotted)),
        "tables": titles,
        "first_table": next(iter(titles), ""),
    }
    return render(request, "frontend/differences/detail.html", context)


@require_safe
def table(request: Request, pk: UUID, other: UUID, name: str) -> HttpResponse:
    found = _comparison(request, pk, other).table(name, brief=True)
    return table_response(request, found, f"{found.title}, differences")


def _comparison(request: Request, *ids: UUID) -> Comparison:
    return Comparison(*(access.get_visible(request.user, Study, pk) for pk in ids))
