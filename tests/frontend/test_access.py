"""Every route, as everyone. A new route is tested here as soon as it exists."""

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from tests.support.studio import api_of, browser_of

PUBLIC = {"healthz", "login", "logout", "welcome", "api:schema", "api:docs"}
CHANGING = {
    "upload-measurements",
    "simulate-measurements",
    "new-study",
    "cancel-study",
    "api:study-cancel",
    "study-trials",
    "api:study-trials",
    "correct-study",
    "api:study-corrections",
    "simulate-study",
    "api:study-simulate",
}


def routes(patterns=None, namespace="", parameters=()):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        own = (*parameters, *entry.pattern.regex.groupindex)
        if isinstance(entry, URLResolver):
            inner = f"{entry.namespace}:" if entry.namespace else namespace
            yield from routes(entry.url_patterns, inner, own)
        else:
            yield namespace + entry.name, own


@pytest.fixture
def visit(study, placement, diagnosis, simulation):
    def status(client, name, parameters):
        subject, body = study.network, None
        if "team" in name:
            subject = study.team
        elif "measurement-set" in name:
            subject = study.measurement_set
        elif name in ("simulate-study", "api:study-simulate"):
            subject = placement
        elif "trials" in name:
            subject, body = simulation, {"trial": 1}
        elif "correct" in name:
            subject, body = diagnosis, {"suspects" if "api" in name else "error-1": 1}
        elif "study" in name and name != "new-study":
            subject = study
        values = {"pk": subject.pk, "name": "buses"}
        address = reverse(name, kwargs={parameter: values[parameter] for parameter in parameters})
        response = client.get(address)
        return client.post(address, body) if response.status_code == 405 else response

    return status


def test_strangers_are_sent_to_log_in(visit):
    for name, parameters in routes():
        if name not in PUBLIC:
            response = visit(Client(), name, parameters)
            if name.startswith("api:"):
                assert response.status_code == 401, name
            else:
                assert response.url.startswith("/login/"), name


def test_each_role_gets_what_it_may(visit, owner, editor, viewer, outsider):
    of_objects = [route for route in routes() if "pk" in route[1]]
    assert {name for name, _ in of_objects} > CHANGING
    for name, parameters in of_objects:
        client_of = api_of if name.startswith("api:") else browser_of
        owners, editors, viewers, outsiders = (
            visit(client_of(user), name, parameters).status_code
            for user in (owner, editor, viewer, outsider)
        )
        assert owners == editors < 400, name
        assert viewers == (403 if name in CHANGING else owners), name
        assert outsiders == 404, name


def test_lists_show_nothing_of_another_team(study, viewer, outsider):
    for address in ("/", "/networks/", "/studies/"):
        assert str(study.network_id) in browser_of(viewer).get(address).text
        assert str(study.network_id) not in browser_of(outsider).get(address).text
