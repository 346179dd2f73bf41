"""A table's rows, sorted, searched and paged, or whole as CSV or xlsx."""

from collections.abc import Callable, Iterable
from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.renderers import BaseRenderer, JSONRenderer
from rest_framework.request import Request

from estimation.studies.report import Table
from sestudio.api.paging import Pages
from sestudio.presentation.tables import choose_rows
from sestudio.web.downloads import XLSX, table_download

NAMED_TABLE = r"tables/(?P<name>[a-zA-Z0-9_-]+)"


class RowQuery(serializers.Serializer):
    ordering = serializers.CharField(
        required=False, help_text="A column to sort by; start with - for descending."
    )
    search = serializers.CharField(required=False, help_text="Keep the rows with this id or text.")
    marked = serializers.BooleanField(
        default=False, help_text="Keep the rows beyond a limit, or with a doubtful status."
    )
    format = serializers.ChoiceField(
        ["json", "csv", "xlsx"], default="json", help_text="csv and xlsx give all the rows at once."
    )


class ColumnSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField(source="label")
    unit = serializers.CharField(allow_blank=True)


class RowsSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    next = serializers.URLField(allow_null=True)
    previous = serializers.URLField(allow_null=True)
    columns = ColumnSerializer(many=True)
    results = serializers.ListField(child=serializers.DictField())


class AlwaysJson(DefaultContentNegotiation):
    """Leaves `?format=csv` to the view, so that an error is JSON even then."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        return JSONRenderer(), JSONRenderer.media_type


def table_action(url_path: str) -> Callable[[Any], Any]:
    """Declare a route that answers with `rows_response`."""
    route = action(detail=True, url_path=url_path, content_negotiation_class=AlwaysJson)
    schema = extend_schema(
        parameters=[RowQuery, OpenApiParameter("page", int), OpenApiParameter("page_size", int)],
        responses={
            (200, "application/json"): RowsSerializer,
            (200, "text/csv"): OpenApiTypes.STR,
            (200, XLSX): OpenApiTypes.BINARY,
        },
    )
    return lambda method: schema(route(method))


def rows_response(request: Request, table: Table, title: str) -> HttpResponseBase:
    query = RowQuery(data=request.query_params)
    query.is_valid(raise_exception=True)
    given = query.validated_data
    rows = choose_rows(table, given.get("ordering", ""), given.get("search", ""), given["marked"])
    if given["format"] != "json":
        return table_download(table, title, rows, given["format"])
    pages = Pages()
    page: Any = pages.paginate_queryset(rows.tolist(), request)
    response = pages.get_paginated_response(table.rows(page))
    response.data["columns"] = ColumnSerializer(table.columns, many=True).data
    return response
