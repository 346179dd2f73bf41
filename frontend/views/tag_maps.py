from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation import InputError, Problem
from estimation.formats.measurements.reading_choices import ReadingChoices
from frontend.forms.measurement_upload import MeasurementUploadForm, TagMapForm
from frontend.views.common import Request, page_of
from sestudio.cases import tag_maps
from sestudio.cases.models import StoredNetwork
from sestudio.cases.store import Upload
from sestudio.teams import access
from sestudio.web import downloads


def index(request: Request, pk: UUID) -> HttpResponse:
    """Posting a file adds a map."""
    fetch = access.get_editable if request.method == "POST" else access.get_visible
    network, form = fetch(request.user, StoredNetwork, pk), TagMapForm.of(request)
    if form.is_valid():
        try:
            file = Upload.of(form.cleaned_data["file"]).source
            tag_maps.add(network, file, form.cleaned_data["name"])
            return redirect("tag-maps", network.pk)
        except InputError as error:
            form.refuse(error)
    return _page(request, network, form, "Nothing was stored")


@require_POST
def template(request: Request, pk: UUID) -> HttpResponse:
    """Takes the form of a measurement upload, for its file and what it says of the header."""
    network = access.get_visible(request.user, StoredNetwork, pk)
    export, form = MeasurementUploadForm.of(request, network=network), TagMapForm()
    try:
        if not export.is_valid():
            raise InputError(
                Problem(name, str(errors[0])) for name, errors in export.errors.items()
            )
        file = Upload.of(export.cleaned_data["file"]).source
        return downloads.tag_map_template(file, ReadingChoices.parse(export.said()))
    except InputError as error:
        form.refuse(error)
    return _page(request, network, form, "No template was made")


@require_safe
def file(request: Request, pk: UUID) -> HttpResponse:
    return downloads.tag_map_download(get_object_or_404(tag_maps.visible(request.user), pk=pk))


@require_POST
def delete(request: Request, pk: UUID) -> HttpResponse:
    stored = tag_maps.get_editable(request.user, pk)
    stored.delete()
    return redirect("tag-maps", stored.network_id)


def _page(
    request: Request, network: StoredNetwork, form: TagMapForm, consequence: str
) -> HttpResponse:
    context = {
        "network": network,
        "form": form,
        "consequence": consequence,
        "page": page_of(request, tag_maps.usable_with(network)),
        "may_edit": access.may_edit(request.user, network.team_id),
    }
    return render(request, "frontend/tag_maps/index.html", context)
