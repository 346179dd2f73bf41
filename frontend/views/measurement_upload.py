"""Uploading a measurement file. It stays in the browser, which sends it again for each preview."""

from typing import Any
from uuid import UUID

import numpy as np
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRedirect

from estimation import InputError, MeasurementSet, Network, Problem
from estimation.formats.measurements.preview import FileColumn, Preview
from estimation.formats.measurements.reading_choices import (
    ENCODINGS,
    MEANINGS,
    ReadingChoices,
)
from estimation.measurements.types import MEASUREMENT_TYPES, MeasurementType
from frontend.forms.measurement_upload import FLOWS, INJECTIONS, MeasurementUploadForm
from frontend.views.common import Request
from sestudio.cases import store
from sestudio.cases.choices import Reading
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cases.tables import measurement_table
from sestudio.presentation.summaries import Fact
from sestudio.presentation.tables import filled_columns, show
from sestudio.teams import access
from sestudio.web import downloads

_MAX_COLUMNS, _MAX_TAGS, _MAX_ROWS, _MAX_PROBLEMS = 60, 6, 10, 50
_MEANINGS = {
    "wide": ("time", "date", "ignore"),
    "long": ("id", "value", "unit", "time", "date", "ignore"),
}


def upload(request: Request, pk: UUID) -> HttpResponse:
    network = access.get_editable(request.user, StoredNetwork, pk)
    form = MeasurementUploadForm.of(request, network=network)
    if form.is_valid():
        try:
            address = reverse("measurement-set", args=[_save(request, network, form).pk])
            return HttpResponseClientRedirect(address) if request.htmx else redirect(address)
        except InputError as error:
            form.refuse(error)
    if request.htmx and form.is_bound:
        return preview(request, pk)
    return render(
        request, "frontend/measurement_upload/upload.html", {"network": network, "form": form}
    )


def _save(
    request: Request, network: StoredNetwork, form: MeasurementUploadForm
) -> StoredMeasurementSet:
    file, name = store.Upload.of(form.cleaned_data["file"]), form.cleaned_data["name"]
    reading = Reading(ReadingChoices.parse(form.said()), form.chosen_map())
    return store.upload_measurements(request.user, network, file, name, how=reading)


@require_POST
def preview(request: Request, pk: UUID) -> HttpResponse:
    stored = access.get_editable(request.user, StoredNetwork, pk)
    for _, files in request.FILES.lists():  # which a refused save has read already
        files[-1].seek(0)
    network, form = stored.load(), MeasurementUploadForm.of(request, network=stored)
    faults = [Problem(str(field.label), str(error)) for field in form for error in field.errors]
    found = Preview(problems=faults)
    if "file" in form.cleaned_data:
        found = _look(form, network, faults)
    context = {
        "network": stored,
        "form": form,
        "found": found,
        "is_read": not found.problems,
        "problems": found.problems[:_MAX_PROBLEMS],
        "encoding": ENCODINGS.get(found.encoding or "", found.encoding),
        "may_have_tags": found.shape == "plain" and found.problems and not found.types,
        **_columns(found, form.said()),
        **_types(found, form.said()),
    }
    if found.measurements is not None:
        context |= _first_rows(network, found.measurements)
    return render(request, "frontend/measurement_upload/_preview.html", context)


@require_safe
def template(request: Request, pk: UUID) -> HttpResponse:
    return downloads.measurement_template(access.get_visible(request.user, StoredNetwork, pk))


def _look(form: MeasurementUploadForm, network: Network, faults: list[Problem]) -> Preview:
    """A mistyped sigma must not take the other controls off the page."""
    file, said = store.Upload.of(form.cleaned_data["file"]).source, form.said()
    try:
        choices = ReadingChoices.parse(said)
    except InputError as error:
        faults = [*faults, *error.problems]
        wrong = {problem.column for problem in error.problems}
        choices = ReadingChoices.parse({name: said[name] for name in said.keys() - wrong})
    found = Reading(choices, form.chosen_map()).preview(file, network)
    found.problems = faults or found.problems
    return found


def _columns(found: Preview, said: dict[str, Any]) -> dict[str, Any]:
    tags = [column for column in found.columns if column.meaning == "tag"]
    hidden = {column.key for column in tags[_MAX_TAGS:]}
    shown: list[FileColumn] = [c for c in found.columns if c.key not in hidden][:_MAX_COLUMNS]
    return {
        "columns": [(column, said.get("columns", {}).get(column.key)) for column in shown],
        "more_columns": len(found.columns) - len(shown),
        "meanings": _MEANINGS.get(found.shape or "", MEANINGS),
    }


def _types(found: Preview, said: dict[str, Any]) -> dict[str, Any]:
    chosen = said.get("types", {})
    return {
        "type_titles": {entry.name: entry.label for entry in MEASUREMENT_TYPES},
        "own_types": [
            (name, chosen.get(name))
            for name, meant in found.types.items()
            if name in chosen or not meant
        ],
        "quantities": [
            {
                "name": entry.name,
                "title": entry.label,
                "units": entry.units,
                "unit": said.get("units", {}).get(entry.name),
                "sigma": said.get("sigmas", {}).get(entry.name, ""),
                "range": _range(found.measurements, entry),
            }
            for entry in MEASUREMENT_TYPES
            if entry.name in found.types.values()
        ],
    }


def _range(measurements: MeasurementSet | None, entry: MeasurementType) -> str:
    """In per unit, where a wrong unit stands out."""
    if measurements is None:
        return ""
    values = measurements.values[measurements.quantities == entry.quantity]
    if np.isnan(values).all():
        return ""
    size, unit = (180 / np.pi, "deg") if entry.part == "angle" else (1.0, "pu")
    ends = (f"{float(end(values)) * size:.4g}" for end in (np.nanmin, np.nanmax))
    return f"{' to '.join(dict.fromkeys(ends))} {unit}"


def _first_rows(network: Network, measurements: MeasurementSet) -> dict[str, Any]:
    table = measurement_table(network, measurements.take(slice(_MAX_ROWS)))
    headings = [(column, column.values.dtype.kind in "fi") for column in filled_columns(table)]
    rows = [
        [(show(row[column.name], column.style), numeric) for column, numeric in headings]
        for row in table.rows()
    ]
    return {"headings": headings, "rows": rows}


def reading_facts(stored: StoredMeasurementSet) -> list[Fact]:
    """The choices with which a set was read."""
    facts = [Fact("Tag map", stored.tag_map_name)] if stored.tag_map_name else []
    for name, field in ReadingChoices.model_fields.items():
        choice = stored.choices.get(name)
        if isinstance(choice, dict):
            choice = ", ".join(f"{key} → {meaning}" for key, meaning in choice.items())
        if choice:
            words = {"injections": INJECTIONS, "flows": FLOWS, "encoding": ENCODINGS}.get(name, {})
            facts.append(Fact(str(field.title), words.get(choice, str(choice))))
    return facts
