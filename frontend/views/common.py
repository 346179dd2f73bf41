"""What the views share."""

from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest
from django_htmx.middleware import HtmxDetails

from sestudio.cases.models import StoredNetwork
from sestudio.studies.models import Study
from sestudio.teams import access
from sestudio.teams.models import User

LIST_LENGTH = 25


class Request(HttpRequest):
    """The request of a logged-in user. Middleware turns all others away."""

    user: User
    htmx: HtmxDetails


def query_text(request: HttpRequest, name: str) -> str:
    """PostgreSQL refuses a NUL, even in a search."""
    return request.GET.get(name, "").replace("\0", "").strip()


def page_of(request: HttpRequest, items: Any, parameter: str = "page") -> Page[Any]:
    return Paginator(items, LIST_LENGTH).get_page(request.GET.get(parameter))


def listed_networks(user: User) -> QuerySet[StoredNetwork]:
    return access.visible(user, StoredNetwork).select_related("team")


def listed_studies(user: User) -> QuerySet[Study]:
    return access.visible(user, Study).select_related("network", "measurement_set")
