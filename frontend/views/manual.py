"""The manual, which anyone may read."""

from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from frontend.manual.pages import INDEX, Page, contents, images, pages
from frontend.manual.search import MAX_HITS, search
from frontend.views.common import query_text


@login_not_required
@require_safe
def index(request: HttpRequest) -> HttpResponse:
    if not (query := query_text(request, "search")):
        return page(request, INDEX)
    context = {"contents": contents(), "search": query, "hits": search(query), "most": MAX_HITS}
    return render(request, "frontend/manual/search.html", context)


@login_not_required
@require_safe
def page(request: HttpRequest, name: str) -> HttpResponse:
    if name not in pages():
        raise Http404
    context = {"contents": contents(), "page": pages()[name]} | _neighbours(pages()[name])
    return render(request, "frontend/manual/page.html", context)


@login_not_required
@require_safe
def image(request: HttpRequest, name: str) -> FileResponse:
    if name not in images():
        raise Http404
    return FileResponse(images()[name].open("rb"))


def _neighbours(shown: Page) -> dict[str, Any]:
    links = [None, *(link for group in contents().values() for link in group), None]
    for before, link, after in zip(links, links[1:], links[2:], strict=False):
        if link and link.address == shown.address:
            return {"before": before, "after": after}
    return {}
