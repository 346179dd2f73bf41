from typing import Any

from rest_framework.pagination import PageNumberPagination


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 10_000

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        """The inherited one says `nullable`, which OpenAPI 3.1 dropped."""
        link = {"type": ["string", "null"], "format": "uri"}
        parts = {"count": {"type": "integer"}, "next": link, "previous": link, "results": schema}
        return {"type": "object", "required": list(parts), "properties": parts}
