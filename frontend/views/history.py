"""The versions of a network or a measurement set."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from estimation import InputError
from frontend.forms.cases import VersionForm
from frontend.views.common import Request, page_of
from frontend.views.tables import table_response
from sestudio.cases import history, store
from sestudio.cases.models import StoredCase, StoredMeasurementSet, StoredNetwork
from sestudio.teams import access


def versions(request: Request, pk: UUID, model: type[StoredCase]) -> HttpResponse:
    """Posting a file adds a version."""
    fetch = access.get_editable if request.method == "POST" else access.get_visible
    stored, form = fetch(request.user, model, pk), VersionForm.of(request)
    route = str(model._meta.verbose_name).replace(" ", "-")
    if form.is_valid():
        file, name = store.Upload.of(form.cleaned_data["file"]), form.cleaned_data["name"]
        try:
            return redirect(f"{route}-history", _add_version(request, stored, file, name).pk)
        except InputError as error:
            form.refuse(error)
    context = {
        "stored": stored,
        "route": route,
        "page": page_of(request, history.versions(stored)),
        "may_edit": access.may_edit(request.user, stored.team_id),
        "form": form,
    }
    return render(request, "frontend/history/versions.html", context)


@require_safe
def changes(request: Request, pk: UUID, model: type[StoredCase]) -> HttpResponse:
    stored = access.get_visible(request.user, model, pk)
    return table_response(request, history.changes(stored), f"{stored} changes")


def _add_version(request: Request, parent: StoredCase, file: store.Upload, name: str) -> StoredCase:
    if isinstance(parent, StoredNetwork):
        return store.upload_network(request.user, parent.team, file, name, parent=parent)
    assert isinstance(parent, StoredMeasurementSet)
    return store.upload_measurements(request.user, parent.network, file, name, parent)
