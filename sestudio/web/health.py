"""The health check."""

from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from sestudio.studies.models import Worker


@login_not_required
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        return JsonResponse({"status": "ok", "workers": Worker.alive().count()})
    except DatabaseError:
        return JsonResponse({"status": "the database does not answer"}, status=503)
