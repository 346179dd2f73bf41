from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from estimation import InputError, Problem
from frontend.views.common import Request, study_refusal
from sestudio.studies.models import Study
from sestudio.studies.trials import estimate_trial
from sestudio.teams import access


@require_POST
def estimate(request: Request, pk: UUID) -> HttpResponse:
    study = access.get_editable(request.user, Study, pk)
    number, method = request.POST.get("trial", ""), request.POST.get("method") or None
    try:
        if not (number.isdecimal() and len(number) < 10):
            raise InputError(Problem("trial", "give its number"))
        return redirect("study", estimate_trial(request.user, study, int(number), method).pk)
    except InputError as error:
        return study_refusal(request, study, error, "The trial was not opened")
