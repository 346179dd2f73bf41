"""Headers that hold for pages and the API alike."""

from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest, HttpResponse

Handler = Callable[[HttpRequest], HttpResponse]

# Plotly styles its figures inline, and draws them into data: and blob: images to export them.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def forwarded_address(get_response: Handler) -> Handler:
    """Behind a proxy, the caller is the last address that it lists. The others can be forged."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if settings.BEHIND_TLS and (listed := request.headers.get("X-Forwarded-For")):
            with suppress(ValueError):
                request.META["REMOTE_ADDR"] = str(ip_address(listed.rpartition(",")[2].strip()))
        return get_response(request)

    return middleware


def content_security_policy(get_response: Handler) -> Handler:
    """Forbid inline scripts, and requests to any other host."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        return response

    return middleware
