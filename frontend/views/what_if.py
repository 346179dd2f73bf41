"""The editor, which gathers changes to a case and saves them as new versions."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from estimation import InputError
from frontend.forms.changes import ChangeForm, SavingForm
from frontend.views.common import Request, parse_uuid, query_text
from frontend.what_if.draft import Draft
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cases.store import Versions
from sestudio.studies.models import Study
from sestudio.studies.what_if import case_of, change_and_rerun, save_changes
from sestudio.teams import access

_LISTS = {"bus": ("Buses", 3), "branch": ("Branches", 6), "meter": ("Meters", 12)}


def of_study(request: Request, pk: UUID) -> HttpResponse:
    study = access.get_editable(request.user, Study, pk)
    return _editor(request, case_of(study), study)


def of_network(request: Request, pk: UUID) -> HttpResponse:
    """The query may name a `measurement_set`. By default the newest is carried along."""
    network = access.get_editable(request.user, StoredNetwork, pk)
    readings = network.measurement_sets.first()
    if chosen := query_text(request, "measurement_set"):
        readings = access.get_visible(request.user, StoredMeasurementSet, parse_uuid(chosen))
        if readings.network_id != network.pk:
            raise Http404
    return _editor(request, Versions(network, readings), None)


def _editor(request: Request, parents: Versions, study: Study | None) -> HttpResponse:
    """The query may give a `search` or a `bus`, the key of the element to `edit`, and that of one
    whose form is `done`, which takes the focus.
    """
    draft = Draft(request.session, str((parents[1] or parents[0]).pk), parents.load())
    posted = request.POST if request.method == "POST" else None
    saving = SavingForm(posted if posted and "save" in posted else None)
    form = None
    if element := draft.elements.by_key(request.POST.get("change") or query_text(request, "edit")):
        form = ChangeForm(draft.entry(element), posted if posted and "change" in posted else None)
    try:
        if saving.is_valid():
            return _save(request, draft, parents, study, saving.cleaned_data["name"])
        if posted is not None and not saving.is_bound and _gathered(request, draft, form):
            query = request.GET.copy()
            query.pop("edit", None)
            return redirect(f"{request.path}?{query.urlencode()}")
    except InputError as error:
        (form if form and form.is_bound else saving).refuse(error)
    context = {
        "study": study,
        "network": parents.network,
        "set": parents.measurement_set,
        "sets": [] if study else parents.network.measurement_sets.all(),
        "pending": draft.entries(),
        "takes_pmus": draft.elements.takes_pmus,
        "form": form,
        "saving": saving,
    }
    return render(request, "frontend/what_if/editor.html", context | _found(request, draft, form))


def _gathered(request: Request, draft: Draft, form: ChangeForm | None) -> bool:
    """Whether the posted step was taken."""
    if form and form.is_bound:
        if not form.is_valid():
            return False
        draft.put(form.entry.element, form.settings())
    elif "discard" in request.POST:
        draft.clear()
    else:
        draft.remove(request.POST.get("remove", ""))
    return True


def _save(
    request: Request, draft: Draft, parents: Versions, study: Study | None, name: str
) -> HttpResponse:
    if study:
        response = redirect(
            "study", change_and_rerun(request.user, study, draft.changes(), name).pk
        )
    else:
        network, readings = save_changes(request.user, parents, draft.changes(), name)
        if readings and network == parents.network:
            response = redirect("measurement-set", readings.pk)
        else:
            response = redirect("network", network.pk)
        messages.success(request, "Saved as a new version. Its history lists what changed.")
    draft.clear()
    return response


def _found(request: Request, draft: Draft, form: ChangeForm | None) -> dict[str, Any]:
    bus = query_text(request, "bus")
    search = bus or query_text(request, "search")
    lists, keys = [], set[str]()
    for kind, positions in draft.elements.find(search, only_bus=bool(bus)).items():
        (title, length), parameter = _LISTS[kind], f"{kind}_page"
        page = Paginator(positions.tolist(), length, 2).get_page(request.GET.get(parameter))
        if entries := [draft.entry(draft.elements.at(kind, position)) for position in page]:
            lists.append({"title": title, "entries": entries, "page": page, "name": parameter})
            keys |= {entry.element.key for entry in entries}
    # A PMU's form opens under its bus.
    open_key = form.entry.element.key.replace("pmu", "bus") if form else ""
    return {"search": search, "lists": lists, "open_key": open_key, "is_listed": open_key in keys}
