"""Passwords and the keys of links stay out of the database and the log."""

import io
import logging
from importlib import import_module
from types import SimpleNamespace
from urllib.parse import quote, urlencode

import pytest
from axes.models import AccessAttempt
from django.apps import apps
from django.db import connection
from django.test import Client
from django.urls import reverse

from frontend.views import shared_study
from sestudio.runtime.logs import without_keys
from sestudio.teams import accounts
from tests.support.routes import routes
from tests.support.studio import api_of, browser_of

pytestmark = pytest.mark.django_db

KEY = "s3cret-K_ey"
FORM = "application/x-www-form-urlencoded"


@pytest.fixture
def log(monkeypatch):
    """What the configured handler writes."""
    (handler,) = (one for one in logging.getLogger().handlers if one.name == "console")
    monkeypatch.setattr(handler, "stream", io.StringIO())
    return handler.stream


def test_a_wrong_password_is_counted_but_nothing_of_its_request_is_stored():
    ada = accounts.set_password("ada", "three-phase-fault")
    Client().post(f"/login/?to={KEY}", {"username": "ada", "password": KEY, "other": KEY})
    browser_of(ada).post("/account/password/", {"current": KEY, "password": KEY, "again": KEY})
    form = urlencode({"old_password": KEY, "new_password": KEY})
    api_of(ada).post("/api/v1/account/password/", form, FORM)
    attempts = list(AccessAttempt.objects.values())
    assert sum(attempt["failures_since_start"] for attempt in attempts) == 3
    assert KEY not in str(attempts)


def test_an_upgrade_clears_the_stored_requests_and_keeps_the_lockouts():
    AccessAttempt.objects.create(username="ada", failures_since_start=5)
    AccessAttempt.objects.update(get_data=KEY, post_data=f"current={KEY}", path_info=KEY)
    module = import_module("sestudio.teams.migrations.0002_forget_requests_of_failed_logins")
    (operation,) = module.Migration.operations
    with connection.cursor() as cursor:
        operation.code(apps, SimpleNamespace(connection=connection, execute=cursor.execute))
    (attempt,) = AccessAttempt.objects.values()
    assert (attempt["failures_since_start"], KEY in str(attempt)) == (5, False)


def test_a_fault_logs_its_address_and_its_exception_without_the_key(log, monkeypatch):
    def fail(key):
        raise RuntimeError(f"cannot show /shared/{key}/")

    monkeypatch.setattr(shared_study, "get_shared", fail)
    assert Client(raise_request_exception=False).get(f"/shared/{KEY}/").status_code == 500
    assert "Internal Server Error: /shared/[hidden]/" in log.getvalue()
    assert "RuntimeError: cannot show /shared/[hidden]/" in log.getvalue()
    assert KEY not in log.getvalue()


def test_a_refused_form_logs_no_key(log):
    assert Client(enforce_csrf_checks=True).post(f"/join/{KEY}/").status_code == 403
    assert "/join/[hidden]/" in log.getvalue()


def test_the_key_of_every_route_is_hidden_even_inside_another_address():
    secret = {"key", "token"}
    keyed = [(name, parameters) for name, parameters in routes() if secret & set(parameters)]
    assert len(keyed) > 5
    for name, parameters in keyed:
        path = reverse(name, kwargs={one: KEY if one in secret else "1" for one in parameters})
        for text in (path, f"/login/?next={quote(path, safe='')}"):
            assert "s3cret" not in without_keys(text)
            assert "K_ey" not in without_keys(text)
    assert without_keys(reverse("welcome", args=[accounts.welcome_key()])) == "/welcome/[hidden]/"
