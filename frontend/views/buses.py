"""One bus of a network or of a study: a panel beside the diagram, or a page of its own."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.cache import patch_vary_headers
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from estimation import Network
from estimation.studies.report import Table
from frontend.views.common import Request
from frontend.views.tables import Heading, table_cells
from sestudio.cases.models import StoredNetwork
from sestudio.cases.tables import network_tables
from sestudio.presentation.tables import filled_columns
from sestudio.reports.buses import bus_tables, tables_with_buses
from sestudio.sharing.studies import get_shared
from sestudio.studies.models import Study
from sestudio.teams import access

_MAX_ROWS = 60


@require_safe
def of_network(request: Request, pk: UUID, bus: str) -> HttpResponse:
    stored = access.get_visible(request.user, StoredNetwork, pk)
    network, context = stored.load(), {"owner": stored, "back": reverse("network", args=[pk])}
    if access.may_edit(request.user, stored.team_id):
        context["what_if"] = reverse("network-what-if", args=[pk])
    return _respond(request, network, network_tables(network), bus, context)


@require_safe
def of_study(request: Request, pk: UUID, bus: str) -> HttpResponse:
    study = access.get_visible(request.user, Study, pk)
    context = {"owner": study, "back": reverse("study", args=[pk])}
    if access.may_edit(request.user, study.team_id):
        context["what_if"] = reverse("study-what-if", args=[pk])
    return _respond(request, study.network.load(), _results(study), bus, context)


@login_not_required
@require_safe
@never_cache
def of_shared(request: Request, key: str, bus: str) -> HttpResponse:
    """Like the rest of a shared study, it holds results, and none of the network's own data."""
    study = get_shared(key)
    context = {"owner": study, "back": reverse("shared", args=[key])}
    response = _respond(request, study.network.load(), _results(study), bus, context)
    response.headers["X-Robots-Tag"] = "noindex, nofollow"
    return response


def _results(study: Study) -> dict[str, Table]:
    names = tables_with_buses(study.kind)
    stored = study.tables.filter(name__in=names).defer(None)
    return {table.name: table.load() for table in sorted(stored, key=lambda t: names.index(t.name))}


def _respond(
    request: Request, network: Network, tables: Mapping[str, Table], bus: str, context: dict
) -> HttpResponse:
    if (
        not bus.removeprefix("-").isdecimal()
        or len(bus) > 20
        or int(bus) not in network.bus_position
    ):
        raise Http404("The network has no such bus.")
    found = bus_tables(network, tables, int(bus))
    if own := found.pop("bus", None):
        shown = _section(own)
        pairs = zip(shown["headings"], shown["rows"][0], strict=True)
        context["facts"] = [pair for pair in pairs if pair[0].column.name not in ("bus", "name")]
    context |= {
        "bus": int(bus),
        "name": network.buses.name[network.bus_position[int(bus)]],
        "sections": [_section(table) for table in found.values()],
        "bus_address": f"{context['back']}buses/",
    }
    template = "frontend/buses/_panel.html" if request.htmx else "frontend/buses/detail.html"
    response = render(request, template, context)
    patch_vary_headers(response, ["HX-Request"])
    return response


def _section(table: Table) -> dict[str, Any]:
    headings = [Heading(column) for column in filled_columns(table)]
    return {
        "title": table.title,
        "headings": headings,
        "rows": table_cells(table.take(slice(_MAX_ROWS)), headings),
        "more": max(len(table) - _MAX_ROWS, 0),
    }
