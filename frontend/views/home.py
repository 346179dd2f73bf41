from django.db.models import Count, Q
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from frontend.views import gallery
from frontend.views.common import Request, listed_networks, listed_studies
from sestudio.studies.models import Status

_RECENT = 5


@require_safe
def overview(request: Request) -> HttpResponse:
    networks, studies = listed_networks(request.user), listed_studies(request.user)
    context = {
        "networks": networks[:_RECENT],
        "studies": studies[:_RECENT],
        "network_count": networks.count(),
        "study_counts": studies.aggregate(
            all=Count("pk"),
            running=Count("pk", filter=Q(status=Status.RUNNING)),
            queued=Count("pk", filter=Q(status=Status.QUEUED)),
        ),
    }
    return render(request, "frontend/home/overview.html", context | gallery.cards())
