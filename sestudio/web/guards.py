"""Middleware that turns away what is too large or too frequent, before any work is done on it."""

import hashlib
import logging
import math
import threading
import time
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import asdict

from cachetools import LRUCache
from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

from estimation import Problem
from sestudio.web.bodies import MAX_DRAINED_MB, UPLOAD, body_limit
from sestudio.web.middleware import Handler

logger = logging.getLogger(__name__)

_MAX_CALLERS = 10_000


def size_limit(get_response: Handler) -> Handler:
    """The declared length will do, because Django reads no further than that."""

    def middleware(request: HttpRequest) -> HttpResponse:
        limit = body_limit(request.content_type)
        declared = request.headers.get("Content-Length", "")
        if not declared.isdecimal() or int(declared) <= limit:
            return get_response(request)
        place = "upload" if request.content_type == UPLOAD else "request"
        size = math.ceil(int(declared) / 1e5) / 10
        cause = f"it is {size:,g} MB, and this server's limit is {limit / 1e6:,g} MB"
        detail = f"Nothing was stored: {cause}."
        heading = f"That {place} is too large"
        return _Draining(request, _refusal(request, 400, heading, detail, Problem(place, cause)))

    return middleware


class _Draining(HttpResponse):
    """Once sent, it reads the request away. Most clients hear nothing until they have sent all."""

    def __init__(self, request: HttpRequest, answer: HttpResponse) -> None:
        headers = {**answer.headers, "Content-Length": len(answer.content)}
        super().__init__(answer.content, status=answer.status_code, headers=headers)
        self.unread = request

    def close(self) -> None:
        with suppress(OSError):
            for _ in range(MAX_DRAINED_MB):
                if not self.unread.read(10**6):
                    break
        super().close()


class RateLimit:
    """A caller may spend a minute's requests at once, and regains them at an even pace.

    A token or session counts against its address until it has once proved to be a user's. So
    made-up ones gain nothing, and a refusal costs no query.
    """

    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response
        self.lock = threading.Lock()
        self.users: LRUCache[bytes, int] = LRUCache(_MAX_CALLERS)
        self.rested_at: LRUCache[Hashable, float] = LRUCache(_MAX_CALLERS)

    def __call__(self, request: HttpRequest) -> HttpResponse:
        allowed = settings.REQUESTS_PER_MINUTE
        if not allowed or request.path == "/healthz":
            return self.get_response(request)
        session = request.COOKIES.get(settings.SESSION_COOKIE_NAME)
        secrets = ascii((request.headers.get("Authorization"), session))
        credential = hashlib.sha256(secrets.encode()).digest()
        with self.lock:
            caller = self.users.get(credential, request.META.get("REMOTE_ADDR"))
            wait = self._spend(caller, 60 / allowed)
        if wait > 0:
            detail = f"This server answers {allowed:,} requests a minute from one caller."
            response = _refusal(request, 429, "Too many requests", f"{detail} Try again shortly.")
            response["Retry-After"] = math.ceil(wait)
            return response
        response = self.get_response(request)
        user = getattr(request, "user", None)
        # A request that logs in brought no secret, and must not speak for all that bring none.
        if (session or "Authorization" in request.headers) and response.status_code < 500 and user:
            self._remember(credential, user.pk)
        return response

    def _remember(self, credential: bytes, user: int | None) -> None:
        with self.lock:
            if user is None:
                self.users.pop(credential, None)
            else:
                self.users[credential] = user

    def _spend(self, caller: Hashable, cost: float) -> float:
        """The seconds until the caller can afford a request. If it can now, it is charged."""
        now = time.monotonic()
        debt = max(self.rested_at.get(caller, now) - now, 0.0) + cost
        if debt <= 60:
            self.rested_at[caller] = now + debt
        return debt - 60


class DatabaseOutage(MiddlewareMixin):
    """Tells a client that trying again will help, which a 500 would not."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError | InterfaceError):
            return None
        logger.error("The database does not answer: %s", error)
        detail = "The database does not answer. Try again shortly."
        response = _refusal(request, 503, "The studio is unavailable", detail)
        response["Retry-After"] = 2
        return response


def _refusal(
    request: HttpRequest, status: int, heading: str, detail: str, problem: Problem | None = None
) -> HttpResponse:
    if request.path.startswith("/api/"):
        problems = {"problems": [asdict(problem)]} if problem else {}
        return JsonResponse({"detail": detail, **problems}, status=status)
    page = render_to_string("refused.html", {"heading": heading, "detail": detail})
    return HttpResponse(page, status=status)
