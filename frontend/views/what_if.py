"""The editor, which gathers changes to a case and saves them as new versions."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect

from frontend.views.common import Request
from sestudio.cases.models import StoredNetwork
from sestudio.studies.models import Study
from sestudio.teams import access


def of_study(request: Request, pk: UUID) -> HttpResponse:
    return redirect("network-history", access.get_editable(request.user, Study, pk).network_id)


def of_network(request: Request, pk: UUID) -> HttpResponse:
    return redirect("network-history", access.get_editable(request.user, StoredNetwork, pk).pk)
