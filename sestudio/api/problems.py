"""Every refusal of input has one shape: status 400, and the list of its problems."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.defaults import page_not_found
from rest_framework import serializers
from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.response import Response
from rest_framework.settings import api_settings
from rest_framework.views import exception_handler

from estimation import InputError, Problem
from estimation.wording import counted


class ProblemSerializer(serializers.Serializer):
    place = serializers.CharField()
    cause = serializers.CharField()
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_null=True)


class DetailSerializer(serializers.Serializer):
    detail = serializers.CharField()


class RefusalSerializer(DetailSerializer):
    problems = ProblemSerializer(many=True)


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, InputError):
        problems = error.problems
    elif isinstance(error, ValidationError | ParseError):
        problems = list(_problems(error.detail, "request"))
    else:
        return exception_handler(error, context)
    detail = f"The input has {counted(len(problems), 'problem')}."
    return Response(RefusalSerializer({"detail": detail, "problems": problems}).data, status=400)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    """An address that matches no route, such as one with a malformed id."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is nothing at this address."}, status=404)
    return page_not_found(request, exception)


def _problems(detail: Any, place: str) -> Iterator[Problem]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            general = name == api_settings.NON_FIELD_ERRORS_KEY
            yield from _problems(inner, place if general else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _problems(inner, place)
    else:
        yield Problem(place, str(detail))
