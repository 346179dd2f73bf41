from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation import InputError
from estimation.examples.catalogue import EXAMPLES
from frontend.forms.cases import NetworkUploadForm
from frontend.views.common import (
    Request,
    chosen_team,
    listed_networks,
    listed_studies,
    page_of,
    parse_uuid,
    query_text,
    reporting,
)
from frontend.views.tables import table_response
from sestudio.cases import store
from sestudio.cases.models import StoredNetwork
from sestudio.cases.tables import network_tables
from sestudio.reports.plots.diagram import network_diagram
from sestudio.reports.stored import stored_layout
from sestudio.teams import access
from sestudio.web import downloads


@require_safe
def index(request: Request) -> HttpResponse:
    networks = listed_networks(request.user)
    if search := query_text(request, "search"):
        networks = networks.filter(name__icontains=search)
    if team := query_text(request, "team"):
        networks = networks.filter(team=parse_uuid(team))
    context = {
        "page": page_of(request, networks),
        "search": search,
        "team": team,
        "teams": access.teams_of(request.user),
    }
    return render(request, "frontend/networks/index.html", context)


def upload(request: Request) -> HttpResponse:
    form = NetworkUploadForm.of(request, user=request.user)
    if form.is_valid():
        given = form.cleaned_data
        team = access.get_editable_team(request.user, given.get("team"))
        file, readings = store.Upload.of(given["file"]), given["measurements"]
        try:
            network = store.upload_network(
                request.user, team, file, given["name"], readings and store.Upload.of(readings)
            )
            return redirect("network", network.pk)
        except InputError as error:
            form.refuse(error)
    return render(request, "frontend/networks/upload.html", {"form": form, "examples": EXAMPLES})


@require_POST
def add_example(request: Request) -> HttpResponse:
    example = request.POST.get("example", "")
    if example not in EXAMPLES:
        raise Http404
    team = chosen_team(request) if "team" in request.POST else access.personal_team(request.user)
    network = store.add_example(request.user, team, example)
    return redirect("network", network.pk)


@require_safe
def detail(request: Request, pk: UUID) -> HttpResponse:
    stored = access.get_visible(request.user, StoredNetwork, pk)
    network = stored.load()
    load_mw = network.buses.p_load[network.buses.in_service].sum() * network.base_mva
    context = {
        "network": stored,
        "may_edit": access.may_edit(request.user, stored.team_id),
        "generator_count": int(network.generators.in_service.sum()),
        "load_mw": f"{load_mw:,.0f}" if load_mw >= 1000 else f"{load_mw:.4g}",
        "load_is_net": bool((network.buses.p_load < 0).any()),
        "base_mva": network.base_mva,
        "diagram": network_diagram(network, stored_layout(stored)),
        "bus_address": f"{request.path}buses/",
        "measurement_sets": page_of(request, stored.measurement_sets.all(), "sets_page"),
        "studies": page_of(request, listed_studies(request.user).filter(network=stored)),
    }
    return render(request, "frontend/networks/detail.html", context)


@require_safe
def table(request: Request, pk: UUID, name: str) -> HttpResponse:
    stored = access.get_visible(request.user, StoredNetwork, pk)
    tables = network_tables(stored.load())
    if name not in tables:
        raise Http404
    return table_response(request, tables[name], f"{stored} {name}")


@require_safe
def file(request: Request, pk: UUID) -> HttpResponse:
    return downloads.network_download(access.get_visible(request.user, StoredNetwork, pk))


@require_safe
def export(request: Request, pk: UUID, format: str) -> HttpResponse:
    network = access.get_visible(request.user, StoredNetwork, pk)
    with reporting(request, "The network was not exported"):
        return downloads.network_export(network, format)
    return redirect("network", pk)


@require_safe
def template(request: Request) -> HttpResponse:
    return downloads.network_template()
