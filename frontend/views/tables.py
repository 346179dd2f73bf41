"""A table that is sorted, searched and paged on the server."""

from dataclasses import dataclass
from typing import Any

from django.core.exceptions import BadRequest
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.cache import patch_vary_headers

from estimation import InputError
from estimation.studies.report import Column, Table
from frontend.views.common import Request, page_of, query_text
from sestudio.downloads import table_download
from sestudio.reports.plots.state import LIMIT_SLACK
from sestudio.tables import choose_rows, filled_columns, show


@dataclass(frozen=True)
class Heading:
    column: Column
    ordering: str

    @property
    def numeric(self) -> bool:
        return self.column.values.dtype.kind in "fiu"

    @property
    def direction(self) -> str:
        """As `aria-sort` has it."""
        name = self.column.name
        return {name: "ascending", f"-{name}": "descending"}.get(self.ordering, "")

    @property
    def next_ordering(self) -> str:
        return ("-" if self.direction == "ascending" else "") + self.column.name


def table_response(request: Request, table: Table, title: str, opener: str = "") -> HttpResponse:
    """A part of a page for htmx, a page of its own otherwise, or CSV for `?format=csv`.

    With an `opener`, each row has a button that posts its trial and method to that address.
    """
    ordering, search = query_text(request, "ordering"), query_text(request, "search")
    try:
        rows = choose_rows(table, ordering, search)
    except InputError as error:
        raise BadRequest(str(error)) from None
    if request.GET.get("format") == "csv":
        return table_download(table, title, rows)
    page = page_of(request, rows)
    headings = [Heading(column, ordering) for column in filled_columns(table)]
    context = {
        "title": title,
        "headings": headings,
        "rows": [(row, _cells(row, headings)) for row in table.rows(page.object_list)],
        "opener": opener,
        "page": page,
        "ordering": ordering,
        "search": search,
    }
    template = "frontend/parts/table.html" if request.htmx else "frontend/table.html"
    response = render(request, template, context)
    patch_vary_headers(response, ["HX-Request"])
    return response


def _cells(row: dict[str, Any], headings: list[Heading]) -> list[dict[str, Any]]:
    return [
        {
            "text": show(row[heading.column.name], heading.column.style),
            "numeric": heading.numeric,
            "concern": _concern(row, heading.column.name),
        }
        for heading in headings
    ]


def _concern(row: dict[str, Any], name: str) -> str:
    """Why a cell deserves a second look, if it does."""
    value = row[name]
    if value is None:
        return ""
    if name == "vm_pu" and value < (row.get("vm_min_pu") or 0) - LIMIT_SLACK:
        return "below its limit"
    if name == "vm_pu" and value > (row.get("vm_max_pu") or value) + LIMIT_SLACK:
        return "above its limit"
    if name == "loading_pct" and value > 100:
        return "overloaded"
    return "bad data" if name == "status" and value in ("suspect", "removed") else ""
