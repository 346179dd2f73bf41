from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from estimation import InputError
from estimation.measurements.plan import MeterPlan
from frontend.forms.cases import SimulationForm
from frontend.views.common import Request, listed_studies, page_of
from frontend.views.measurement_upload import reading_facts
from frontend.views.tables import table_response
from sestudio.cases import store
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cases.tables import measurement_table
from sestudio.presentation.summaries import option_facts
from sestudio.teams import access
from sestudio.web import downloads


def simulate(request: Request, pk: UUID) -> HttpResponse:
    network = access.get_editable(request.user, StoredNetwork, pk)
    form = SimulationForm.of(request)
    if form.is_valid():
        name = form.cleaned_data["name"]
        try:
            stored = store.simulate_measurements(request.user, network, form.options(), name)
            return redirect("measurement-set", stored.pk)
        except InputError as error:
            form.refuse(error)
    return render(
        request, "frontend/measurement_sets/simulate.html", {"network": network, "form": form}
    )


@require_safe
def detail(request: Request, pk: UUID) -> HttpResponse:
    stored = access.get_visible(request.user, StoredMeasurementSet, pk)
    context = {
        "set": stored,
        "network": stored.network,
        "may_edit": access.may_edit(request.user, stored.team_id),
        "plan": option_facts(MeterPlan, stored.plan or {}),
        "reading": reading_facts(stored),
        "studies": page_of(request, listed_studies(request.user).filter(measurement_set=stored)),
    }
    return render(request, "frontend/measurement_sets/detail.html", context)


@require_safe
def table(request: Request, pk: UUID) -> HttpResponse:
    stored = access.get_visible(request.user, StoredMeasurementSet, pk)
    rows = measurement_table(stored.network.load(), stored.load())
    return table_response(request, rows, stored.name)


@require_safe
def file(request: Request, pk: UUID) -> HttpResponse:
    stored = access.get_visible(request.user, StoredMeasurementSet, pk)
    return downloads.measurements_download(stored)
