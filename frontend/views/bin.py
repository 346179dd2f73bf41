"""Deleting, and the bin."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from frontend.views.common import Request, page_of, reporting
from sestudio.sharing import bin
from sestudio.sharing.contents import Contents, dependents
from sestudio.sharing.models import ShareLink
from sestudio.studies.models import Status
from sestudio.teams import access
from sestudio.teams.models import Owned

_MAX_NAMED = 10


def delete(request: Request, pk: UUID, model: type[Owned]) -> HttpResponse:
    subject = access.get_editable(request.user, model, pk)
    if request.method == "POST":
        entry = bin.delete(request.user, subject)
        messages.success(request, f"{entry.name} is in the bin. Restore it to undo that.")
        return redirect("bin")
    others, studies = dependents(subject), Contents.below(subject).live().studies
    noun = str(model._meta.verbose_name)
    context = {
        "subject": subject,
        "noun": noun,
        "route": noun.replace(" ", "-"),
        "in_words": others.in_words(),
        "groups": [
            ("Later version", "network", others.networks[:_MAX_NAMED]),
            ("Measurement set", "measurement-set", others.measurement_sets[:_MAX_NAMED]),
            ("Study", "study", others.studies.select_related("network")[:_MAX_NAMED]),
        ],
        "unnamed": sum(max(rows.count() - _MAX_NAMED, 0) for rows in others.parts),
        "unfinished": studies.filter(status__in=[Status.QUEUED, Status.RUNNING]).count(),
        "links": ShareLink.objects.filter(study__in=studies).count(),
    }
    return render(request, "frontend/bin/delete.html", context)


@require_safe
def index(request: Request) -> HttpResponse:
    context = {
        "page": page_of(request, access.bin_of(request.user)),
        "editable": set(access.editable_teams(request.user)),
        "owned": set(access.owned_teams(request.user)),
    }
    return render(request, "frontend/bin/index.html", context)


@require_POST
def restore(request: Request, pk: UUID) -> HttpResponse:
    entry = access.get_bin_entry(request.user, pk)
    with reporting(request, f"{entry.name} was not restored"):
        bin.restore(entry)
        messages.success(request, f"{entry.name} is restored.")
    return redirect("bin")


def purge(request: Request, pk: UUID) -> HttpResponse:
    entry = access.get_bin_entry(request.user, pk)
    access.require_owner(request.user, entry.team_id)
    if request.method != "POST":
        context = {"entry": entry, "others": bin.depending_on(entry)}
        return render(request, "frontend/bin/purge.html", context)
    bin.purge(entry)
    messages.success(request, f"{entry.name} is deleted for good.")
    return redirect("bin")
