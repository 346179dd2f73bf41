from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from estimation.formats.examples import EXAMPLES
from frontend.views.common import Request, listed_networks, listed_studies

_RECENT = 6


@require_safe
def overview(request: Request) -> HttpResponse:
    context = {
        "networks": listed_networks(request.user)[:_RECENT],
        "studies": listed_studies(request.user)[:_RECENT],
        "examples": EXAMPLES,
    }
    return render(request, "frontend/home.html", context)
