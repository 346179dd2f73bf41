"""A study to take away, for its team. `shared_study.py` has the same for a link."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from frontend.views.common import Request
from sestudio.reports.documents.stored import Reproduction, report_download, workbook_download
from sestudio.studies.models import Study
from sestudio.teams import access


@require_safe
def report(request: Request, pk: UUID) -> HttpResponse:
    return report_download(access.get_visible(request.user, Study, pk), request)


@require_safe
def workbook(request: Request, pk: UUID) -> HttpResponse:
    return workbook_download(access.get_visible(request.user, Study, pk))


@require_safe
def reproduction(request: Request, pk: UUID) -> HttpResponse:
    found = Reproduction(access.get_visible(request.user, Study, pk), request)
    return render(request, "frontend/exports/_snippets.html", {"reproduction": found})
