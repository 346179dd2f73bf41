"""A study as the holder of its read-only link sees it."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from frontend.views.common import Request
from frontend.views.studies import results
from frontend.views.tables import table_response
from sestudio.reports.documents.stored import Reproduction, report_download, workbook_download
from sestudio.sharing.studies import get_shared


@login_not_required
@require_safe
@never_cache
def detail(request: Request, key: str) -> HttpResponse:
    response = render(request, "frontend/studies/shared.html", results(get_shared(key)))
    response.headers["X-Robots-Tag"] = "noindex, nofollow"
    return response


@login_not_required
@require_safe
@never_cache
def table(request: Request, key: str, name: str) -> HttpResponse:
    study = get_shared(key)
    return table_response(request, study.load_table(name), f"{study} {name}")


@login_not_required
@require_safe
@never_cache
def report(request: Request, key: str) -> HttpResponse:
    return report_download(get_shared(key), member=None)


@login_not_required
@require_safe
@never_cache
def workbook(request: Request, key: str) -> HttpResponse:
    return workbook_download(get_shared(key))


@login_not_required
@require_safe
@never_cache
def reproduction(request: Request, key: str) -> HttpResponse:
    found = Reproduction(get_shared(key), member=None)
    return render(request, "frontend/exports/_snippets.html", {"reproduction": found})
