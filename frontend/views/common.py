"""What the views share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.middleware import HtmxDetails

from estimation import InputError
from sestudio.cases.models import StoredNetwork
from sestudio.studies.models import Study
from sestudio.teams import access
from sestudio.teams.models import Team, User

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


def chosen_team(request: Request) -> Team:
    """The team that a posted form names, which the user must be able to add to."""
    return access.get_editable_team(request.user, parse_uuid(request.POST.get("team", "")))


def parse_uuid(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise Http404 from None


@contextmanager
def reporting(request: HttpRequest, consequence: str) -> Iterator[None]:
    """Turns a refusal into a message on the next page."""
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            messages.error(request, f"{consequence}: {problem.cause}.")


def study_refusal(
    request: HttpRequest, study: Study, error: InputError, consequence: str, **more: Any
) -> HttpResponse:
    """The page for a step that could not be taken from a study's result."""
    context = {"study": study, "problems": error.problems, "consequence": consequence, **more}
    return render(request, "frontend/studies/refused.html", context, status=400)
