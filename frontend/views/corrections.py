"""The panel under a diagnosis that saves its corrections and runs it again."""

from collections.abc import Mapping
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from estimation import InputError, Problem
from estimation.studies.diagnose.corrections import correctable
from estimation.studies.report import Scalar, Table
from frontend.views.common import Request, study_refusal
from sestudio.studies.corrections import correct_and_rerun
from sestudio.studies.models import Study
from sestudio.teams import access


def offered(tables: Mapping[str, Table]) -> list[dict[str, Scalar]]:
    """The suspects that have a correction, error by error."""
    possible = correctable(tables)
    return tables["suspects"].rows(possible) if possible.any() else []


@require_POST
def save(request: Request, pk: UUID) -> HttpResponse:
    """The form has a field "error-N" for each error, with the chosen suspect's rank or nothing."""
    study = access.get_editable(request.user, Study, pk)
    chosen = [text for name, text in request.POST.dict().items() if name.startswith("error-")]
    try:
        return redirect("study", correct_and_rerun(request.user, study, _ranks(chosen)).pk)
    except InputError as error:
        again = {"corrections": offered(study.load_tables()), "may_edit": True}
        return study_refusal(request, study, error, "Nothing was saved", **again)


def _ranks(texts: list) -> list[int]:
    try:
        return [int(text) for text in texts if text]
    except ValueError:
        raise InputError(Problem("suspects", "each must be given by its rank")) from None
