import threading
from types import SimpleNamespace

import pytest
from django.db.models import QuerySet

from sestudio.api import waiting
from sestudio.studies.models import Study
from tests.support.studio import api_of, call, run_queued


@pytest.fixture
def submit(network):
    def send(user, key, **changes):
        body = {"kind": "power-flow", "network": network.pk} | changes
        headers = {"Idempotency-Key": key}
        return api_of(user).post("/api/v1/studies/", body, "application/json", headers=headers)

    return send


def test_a_repeated_key_answers_with_the_first_study(submit, owner, editor):
    first = submit(owner, "run 1").json()
    run_queued()
    again = submit(owner, "run 1")
    assert (again.status_code, again.json()["id"]) == (202, first["id"])
    assert again.json()["status"] == "succeeded"
    assert submit(owner, "run 1", name="Another").status_code == 422
    assert Study.objects.count() == 1
    assert submit(editor, "run 1").json()["id"] != first["id"]


def test_a_refused_submission_does_not_use_its_key_up(submit, owner):
    assert submit(owner, "run 1", options={"colour": 1}).status_code == 400
    assert submit(owner, "run 1").status_code == 202
    assert submit(owner, "k" * 201).json()["problems"][0]["place"] == "Idempotency-Key"


def test_the_loser_of_a_race_for_a_key_leaves_no_study(submit, owner, monkeypatch):
    winner = submit(owner, "run 1").json()["id"]
    exists, looks = QuerySet.exists, iter([False])

    def too_early(rows):
        return next(looks, True) if rows.model.__name__ == "IdempotencyKey" else exists(rows)

    monkeypatch.setattr(QuerySet, "exists", too_early)
    assert submit(owner, "run 1").json()["id"] == winner
    assert Study.objects.count() == 1


@pytest.fixture
def clock(monkeypatch):
    """Time passes only in sleep, and the worker starts at `works_at`."""
    clock = SimpleNamespace(now=0.0, works_at=float("inf"), monotonic=lambda: clock.now)

    def sleep(seconds):
        clock.now += seconds
        if clock.now >= clock.works_at:
            run_queued()

    clock.sleep = sleep
    monkeypatch.setattr(waiting, "time", clock)
    return clock


def test_waiting_ends_with_the_study_or_with_the_time_allowed(owner, queued, clock):
    api, request = api_of(owner), f"GET studies/{queued.pk}/"
    assert (call(api, request, wait=3).json()["status"], clock.now) == ("queued", 3)
    clock.works_at = 10
    assert call(api, request, wait=30).json()["tables"][0]["name"] == "buses"
    assert 10 <= clock.now <= 10.5
    assert call(api, request, wait=51).status_code == 400


def test_a_server_full_of_waiters_answers_at_once(owner, queued, clock, monkeypatch):
    monkeypatch.setattr(waiting, "_places", threading.Semaphore(0))
    answer = call(api_of(owner), f"GET studies/{queued.pk}/", wait=30)
    assert (answer.json()["status"], answer["Retry-After"], clock.now) == ("queued", "1", 0)
