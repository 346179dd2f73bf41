"""Fixtures for tests that run the studio in their own process: a team, its people and its work."""

from typing import Literal

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

import estimation as se
from estimation.options import Options, option
from estimation.studies.kind import StudyKind
from estimation.studies.registry import KINDS
from estimation.studies.report import Column, Report, Table
from sestudio.cases import store
from sestudio.studies import queue, runner
from sestudio.teams import accounts
from sestudio.teams.models import Membership, Role, Team

BAD_MEASUREMENTS = b"""id,type,bus,to_bus,value,sigma
good,vm,1,,1.06,0.004
no-bus,vm,999,,1.0,0.004
no-type,watts,2,,10,1
no-sigma,p,2,,10,-1
"""


def as_file(name, content):
    return SimpleUploadedFile(name, content)


def browser_of(user):
    client = Client()
    client.force_login(user)
    return client


def api_of(user):
    return Client(headers={"Authorization": f"Bearer {accounts.create_token(user)[1]}"})


def call(client, request, /, **values):
    """For example `call(api, "POST teams/", name="Planning")`."""
    method, path = request.split()
    as_json = {} if method == "GET" else {"content_type": "application/json"}
    return getattr(client, method.lower())(f"/api/v1/{path}", values, **as_json)


def run_queued():
    while study := queue.claim_next("test worker"):
        runner.run(study)


def finish(study):
    run_queued()
    study.refresh_from_db()
    return study


@pytest.fixture
def team(db):
    return Team.objects.create(name="Grid planning")


def _member(team, role):
    user = accounts.find_or_create_user(role.value)
    Membership.objects.create(team=team, user=user, role=role)
    return user


@pytest.fixture
def owner(team):
    return _member(team, Role.OWNER)


@pytest.fixture
def editor(team):
    return _member(team, Role.EDITOR)


@pytest.fixture
def viewer(team):
    return _member(team, Role.VIEWER)


@pytest.fixture
def outsider(db):
    return accounts.find_or_create_user("outsider")


@pytest.fixture
def case14(matpower_data):
    return (matpower_data / "case14.m").read_bytes()


@pytest.fixture
def network(owner, team, case14):
    return store.upload_network(owner, team, store.Upload("case14.m", case14))


@pytest.fixture
def readings(owner, network):
    return store.simulate_measurements(owner, network, {})


@pytest.fixture
def queued(owner, network, readings):
    return queue.submit(owner, "estimate", network, readings, {})


@pytest.fixture
def study(queued):
    return finish(queued)


@pytest.fixture
def placement(owner, network):
    return finish(queue.submit(owner, "placement", network, None, {"zero_injection": "auto"}))


@pytest.fixture
def diagnosis(owner, team, case14):
    """A finished diagnosis, which names x 2-3 and ties the shunt at bus 9 with a meter."""
    network, readings = faulty_files(case14)
    stored = store.upload_network(
        owner, team, store.Upload("grid.m", network), readings=store.Upload("scada.csv", readings)
    )
    return finish(queue.submit(owner, "diagnose", stored, stored.measurement_sets.get(), {}))


@pytest.fixture
def simulation(owner, network):
    """A small divergence study, not yet run."""
    return queue.submit(owner, "divergence", network, None, {"loads": [0, 100], "errors": 2})


def faulty_files(case14):
    """The case with a reactance and a shunt mistyped, and readings of the true one."""
    truth = se.read_network(case14, name="case14.m")
    readings = se.simulate(truth, voltage_sigma=0.001, injection_sigma=0.002, flow_sigma=0.002)
    wrong = case14.replace(b"0.19797", b"0.29797").replace(b"16.6\t0\t19\t", b"16.6\t0\t9\t")
    return wrong, se.write_measurements(readings, truth).encode()


class SweepOptions(Options):
    """One option of every shape."""

    loads: list[float] = option([0.0, 60.0], "Loads", "Load added.", unit="%")
    methods: list[Literal["a", "b", "c"]] = option(["a"], "Methods", "Which to run.")
    errors: Literal["all", "none"] | int = option("none", "Errors", "How many.")
    redundancy: Literal[1, 2] = option(1, "Redundancy", "How often.")
    budget: int | None = option(None, "Budget", "At most.", advanced=True, ge=1)
    careful: bool = option(True, "Careful", "Whether to take care.")


@pytest.fixture
def add_kind(monkeypatch):
    """Registers a kind named "sweep", which calls `during(progress)` and then reports."""

    def add(during=lambda progress: None):
        def run(case, options, progress):
            during(progress)
            curve = Table("Curve", [Column("load", "Load", np.array(options.loads), "%")])
            summary = {"verdict": "Swept.", "outcome": "good", "trials_run": 1200}
            return Report("sweep", summary, {"curve": curve})

        kind = StudyKind("sweep", "Sweep", "A test's own kind.", SweepOptions, "optional", run)
        monkeypatch.setitem(KINDS, "sweep", kind)

    return add
