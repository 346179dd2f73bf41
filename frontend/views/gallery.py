from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation.examples.catalogue import EXAMPLES
from estimation.studies.gallery import GALLERY
from frontend.views.common import Request, reporting
from sestudio.studies import gallery
from sestudio.studies.models import Worker
from sestudio.teams import access


@require_safe
def index(request: Request) -> HttpResponse:
    return render(request, "frontend/gallery/index.html", cards())


def cards() -> dict[str, Any]:
    """The ready studies, and whether there is anything to run them."""
    return {
        "gallery": [(ready, EXAMPLES[ready.example]) for ready in GALLERY.values()],
        "workers": Worker.alive().count(),
    }


@require_POST
def start(request: Request, name: str) -> HttpResponse:
    if name not in GALLERY:
        raise Http404
    team = access.personal_team(request.user)
    with reporting(request, "The study was not started"):
        return redirect("study", gallery.start(request.user, team, GALLERY[name]).pk)
    return redirect("gallery")
