"""Taking a whole case to another team or another server."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation import InputError
from frontend.forms.cases import CaseImportForm
from frontend.views.common import Request, chosen_team, reporting
from sestudio.cases.models import StoredNetwork
from sestudio.sharing import transfers
from sestudio.sharing.contents import Contents
from sestudio.sharing.exporting import case_download
from sestudio.sharing.importing import import_case
from sestudio.teams import access


@require_safe
def choose(request: Request, pk: UUID) -> HttpResponse:
    network = access.get_visible(request.user, StoredNetwork, pk)
    teams = list(access.editable_teams(request.user))
    context = {
        "network": network,
        "in_words": Contents.of_case(network).live().in_words(),
        "teams": sorted(teams, key=lambda team: team == network.team),
        "other_teams": [team for team in teams if team != network.team],
        "is_owner": access.is_owner(request.user, network.team_id),
    }
    return render(request, "frontend/transfers/choose.html", context)


@require_POST
def copy(request: Request, pk: UUID) -> HttpResponse:
    network = access.get_visible(request.user, StoredNetwork, pk)
    copied = transfers.copy(network, chosen_team(request))
    messages.success(request, f"This is the copy, in {copied.team}.")
    return redirect("network", copied.pk)


@require_POST
def move(request: Request, pk: UUID) -> HttpResponse:
    network = access.get_visible(request.user, StoredNetwork, pk)
    access.require_owner(request.user, network.team_id)
    with reporting(request, "Nothing was moved"):
        moved = transfers.move(network, chosen_team(request))
        messages.success(request, f"The case is now in {moved.team}.")
    return redirect("network", pk)


@require_safe
def export(request: Request, pk: UUID) -> HttpResponseBase:
    network = access.get_visible(request.user, StoredNetwork, pk)
    with reporting(request, "The case was not exported"):
        return case_download(network)
    return redirect("network", pk)


def import_file(request: Request) -> HttpResponse:
    form = CaseImportForm.of(request, user=request.user)
    if form.is_valid():
        team = access.get_editable_team(request.user, form.cleaned_data.get("team"))
        file = form.cleaned_data["file"]
        try:
            network = import_case(request.user, team, file, file.name)
            messages.success(request, f"Imported {Contents.of_case(network).in_words()}.")
            return redirect("network", network.pk)
        except InputError as error:
            form.refuse(error)
    return render(request, "frontend/transfers/import.html", {"form": form})
