"""A table that is sorted, searched and paged on the server."""

from dataclasses import dataclass
from typing import Any

from django.core.exceptions import BadRequest
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.cache import patch_vary_headers

from estimation import InputError
from estimation.studies.report import Column, Table, names_a_bus
from frontend.views.common import Request, page_of, query_text
from sestudio.presentation.tables import choose_rows, concerns, filled_columns, marked_rows, show
from sestudio.web.downloads import table_download

# The tables whose page has a panel for each bus, by the name of their route.
_WITH_BUSES = ("network-table", "study-table", "shared-table")


@dataclass(frozen=True)
class Heading:
    column: Column
    ordering: str = ""

    @property
    def names_a_bus(self) -> bool:
        return names_a_bus(self.column) and self.column.values.dtype.kind in "iu"

    @property
    def direction(self) -> str:
        """As `aria-sort` has it."""
        name = self.column.name
        return {name: "ascending", f"-{name}": "descending"}.get(self.ordering, "")

    @property
    def next_ordering(self) -> str:
        return ("-" if self.direction == "ascending" else "") + self.column.name


def table_response(request: Request, table: Table, title: str, opener: str = "") -> HttpResponse:
    """A part of a page for htmx, a page of its own otherwise, or a file for a `?format=`.

    With an `opener`, each row has a button that posts its trial and method to that address.
    """
    ordering, search = query_text(request, "ordering"), query_text(request, "search")
    only_marked = bool(query_text(request, "marked"))
    try:
        rows = choose_rows(table, ordering, search, only_marked)
    except InputError as error:
        raise BadRequest(str(error)) from None
    if (format := request.GET.get("format")) in ("csv", "xlsx"):
        return table_download(table, title, rows, format)
    page = page_of(request, rows)
    headings = [Heading(column, ordering) for column in filled_columns(table)]
    shown = table.take(page.object_list)
    context = {
        "title": title,
        "headings": headings,
        "rows": list(zip(shown.rows(), table_cells(shown, headings), strict=True)),
        "opener": opener,
        "page": page,
        "ordering": ordering,
        "search": search,
        "marked_count": int(marked_rows(table).sum()),
        "only_marked": only_marked,
    }
    if request.resolver_match and request.resolver_match.url_name in _WITH_BUSES:
        context["bus_address"] = f"{request.path.rpartition('/tables/')[0]}/buses/"
    template = "frontend/tables/_table.html" if request.htmx else "frontend/tables/page.html"
    response = render(request, template, context)
    patch_vary_headers(response, ["HX-Request"])
    return response


def table_cells(table: Table, headings: list[Heading]) -> list[list[dict[str, Any]]]:
    """Each row's cells, as tables/_cell.html shows them."""
    reasons = {
        (row, name): reason
        for (name, reason), rows in concerns(table).items()
        for row in rows.nonzero()[0].tolist()
    }
    return [
        [
            {
                "text": show(row[heading.column.name], heading.column.style),
                "numeric": heading.column.is_numeric,
                "is_bus": heading.names_a_bus and row[heading.column.name] is not None,
                "concern": reasons.get((number, heading.column.name), ""),
            }
            for heading in headings
        ]
        for number, row in enumerate(table.rows())
    ]
