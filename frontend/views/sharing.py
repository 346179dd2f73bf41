"""The panels under a study: its comments, and its read-only link."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from frontend.forms.teams import CommentForm
from frontend.views.common import Request
from sestudio.sharing import studies
from sestudio.sharing.models import ShareLink
from sestudio.studies.models import Study
from sestudio.teams import access


def panels(request: Request, study: Study) -> dict[str, Any]:
    link = ShareLink.objects.filter(study=study).first()
    return {
        "comments": study.comments.all(),
        "comment_form": CommentForm(),
        "is_owner": access.is_owner(request.user, study.team_id),
        "link": link and request.build_absolute_uri(reverse("shared", args=[link.key])),
    }


@require_POST
def share(request: Request, pk: UUID) -> HttpResponse:
    ShareLink.objects.get_or_create(study=access.get_editable(request.user, Study, pk))
    return _back(pk, "sharing")


@require_POST
def unshare(request: Request, pk: UUID) -> HttpResponse:
    ShareLink.objects.filter(study=access.get_editable(request.user, Study, pk)).delete()
    return _back(pk, "sharing")


@require_POST
def comment(request: Request, pk: UUID) -> HttpResponse:
    study, form = access.get_editable(request.user, Study, pk), CommentForm.of(request)
    if not form.is_valid():
        context = panels(request, study) | {"study": study, "may_edit": True, "comment_form": form}
        return render(request, "frontend/sharing/comments.html", context, status=400)
    studies.add_comment(request.user, study, form.cleaned_data["text"])
    return _back(pk, "comments")


@require_POST
def delete_comment(request: Request, pk: UUID) -> HttpResponse:
    return _back(studies.delete_comment(request.user, pk).study_id, "comments")


def _back(pk: UUID, panel: str) -> HttpResponse:
    return redirect(reverse("study", args=[pk], fragment=panel))
