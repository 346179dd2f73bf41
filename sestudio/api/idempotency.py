"""The `Idempotency-Key` header, which makes it safe to send a submission again."""

import hashlib
import json
from collections.abc import Callable
from typing import cast

from django.db import IntegrityError, transaction
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import APIException
from rest_framework.request import Request

from estimation import InputError, Problem
from sestudio.api.problems import DetailSerializer, RefusalSerializer
from sestudio.sharing.models import KEY_LENGTH, IdempotencyKey
from sestudio.studies.models import Study
from sestudio.teams import access
from sestudio.teams.models import User

_HEADER = "Idempotency-Key"

KEY_PARAMETER = OpenApiParameter(
    _HEADER,
    {"type": "string", "maxLength": KEY_LENGTH},
    OpenApiParameter.HEADER,
    description="Repeating a request with the same key answers with the study that it first made.",
)


class KeyReused(APIException):
    status_code = 422
    default_detail = f"This {_HEADER} was used for a different request."


def submits(request: object, response: object) -> Callable:
    """Describe a call that queues a study through `submit_once`, in the OpenAPI schema."""
    return extend_schema(
        request={"application/json": request},
        responses={202: response, 400: RefusalSerializer, 422: DetailSerializer},
        parameters=[KEY_PARAMETER],
    )


def submit_once(request: Request, submit: Callable[[], Study]) -> Study:
    """Call `submit`, unless this user has sent the request's key before."""
    key, user = request.headers.get(_HEADER), cast(User, request.user)
    if not key:
        return submit()
    if len(key) > KEY_LENGTH or not key.isprintable():
        raise InputError(Problem(_HEADER, f"it must be at most {KEY_LENGTH} printable characters"))
    content = json.dumps([request.path, request.data], sort_keys=True, default=str)
    fingerprint = hashlib.sha256(content.encode()).hexdigest()
    earlier = IdempotencyKey.objects.filter(user=user, key=key)
    if not earlier.exists():
        try:
            with transaction.atomic():
                study = submit()
                earlier.create(user=user, key=key, fingerprint=fingerprint, study=study)
            return study
        except IntegrityError:
            # A twin of this request won the race, and this one's study was rolled back.
            if not earlier.exists():
                raise
    record = earlier.get()
    if record.fingerprint != fingerprint:
        raise KeyReused
    return access.get_visible(user, Study, record.study_id)
