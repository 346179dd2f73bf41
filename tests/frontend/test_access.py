"""Every route, as everyone. A new route fails here until tests/support/routes.py lists it."""

import re
from contextlib import contextmanager
from uuid import UUID

import pytest
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import resolve
from drf_spectacular.generators import SchemaGenerator

from sestudio.cases import store, tag_maps
from sestudio.sharing import bin
from sestudio.studies import queue
from sestudio.teams import access, accounts
from tests.support.routes import PUBLIC, ROLES, TAG_MAP, api_calls, page_calls, routes, world  # noqa: F401
from tests.support.studio import api_of, browser_of

# Recording a token's use, or making the personal team, is no change to anyone's work.
_WRITE = re.compile(r'(INSERT INTO|UPDATE|DELETE FROM) "(?!teams_token" SET "last_used_at)')
_COMPLAINT = re.compile(rb'class="(error|card problems)"')


@pytest.fixture
def calls(world):  # noqa: F811
    return [*page_calls(world), *api_calls(world)]


@contextmanager
def undone():
    """Yields a list, which then holds the writes that were made and taken back."""
    writes = []
    with transaction.atomic(), CaptureQueriesContext(connection) as queries:
        yield writes
        writes += [query["sql"] for query in queries if _WRITE.match(query["sql"])]
        transaction.set_rollback(True)


class Visitor:
    """Starts each call logged in, whatever the last call did to the session."""

    def __init__(self, user):
        self.api = api_of(user) if user else Client()
        self.cookies = (browser_of(user) if user else Client()).cookies.output()
        self.browser = Client()

    def send(self, call, **changes):
        self.browser.cookies.clear()
        self.browser.cookies.load(self.cookies.replace("Set-Cookie: ", ""))
        with undone() as writes:
            response = call.send(self.api if call.is_api else self.browser, **changes)
        return response, writes


def _content(response):
    return b"" if response.streaming else response.content


def refusal(response):
    """None for success."""
    if response.status_code == 302 and response.url.startswith("/login/?next="):
        return 401
    if response.status_code == 200 and _COMPLAINT.search(_content(response)):
        return "invalid"
    return response.status_code if response.status_code >= 400 else None


def test_no_route_or_method_is_left_out(calls, owner):
    assert {call.name for call in calls} == {name for name, _ in routes()}
    listed = {str(call) for call in calls}
    visitor = Visitor(owner)
    for call in {call.name: call for call in calls}.values():
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
            other = type(call)(method, call.name, call.expected, call.arguments)
            if str(other) not in listed and call.expected != PUBLIC:
                response, writes = visitor.send(other)
                # A page that has a form shows it for any method but POST.
                shown = not call.is_api and method not in ("GET", "POST") and not writes
                assert response.status_code == 405 or shown, other


def test_each_role_gets_what_it_may(calls, owner, editor, viewer, outsider):
    for role, user in zip(ROLES, (owner, editor, viewer, outsider, None), strict=True):
        visitor = Visitor(user)
        for call in calls:
            if not _is_implied(call, role):
                _check(call, role, *visitor.send(call))


def _is_implied(call, role):
    """An editor may do all that a viewer may, and members all that a stranger may."""
    if call.expected == PUBLIC:
        return role not in ("owner", "anonymous")
    return role == "editor" and call.expected[ROLES.index("viewer")] is None


def _check(call, role, response, writes):
    expected, about = call.expected[ROLES.index(role)], f"{call} as {role}"
    assert refusal(response) == expected, about
    if call.expected == PUBLIC:
        return
    if expected or call.method == "GET" or call.stores_nothing:
        assert writes == [], about
    else:
        assert writes or str(call) == "PUT api:study-link" or "accept" in call.name, about
    if role in ("outsider", "anonymous") and call.method == "GET":
        assert not re.search(b'Grid planning|case14[<"]|Check bus 9', response.content), about


def test_a_read_only_token_reads_everything_and_changes_nothing(calls, owner):
    visitor = Visitor(None)
    secret = accounts.create_token(owner, read_only=True)[1]
    visitor.api = Client(headers={"Authorization": f"Bearer {secret}"})
    for call in calls:
        if call.is_api and call.expected != PUBLIC:
            response, writes = visitor.send(call)
            assert (refusal(response), writes) == (None if call.method == "GET" else 403, []), call


def test_another_teams_id_in_a_body_is_refused(calls, world, owner, outsider):  # noqa: F811
    team = access.personal_team(outsider)
    network = store.add_example(outsider, team, "ieee14")
    readings = store.simulate_measurements(outsider, network, {})
    study = queue.submit(outsider, "power-flow", network, None, {})
    theirs = {world.team: team, world.spare: team, world.network: network}
    theirs |= {world.readings: readings, world.study: study}
    theirs[world.tag_map] = tag_maps.add(network, store.Upload("tags.csv", TAG_MAP).source)
    visitor, tried = Visitor(owner), set()
    for call in calls:
        for name, value in call.body.items():
            if isinstance(value, UUID):
                response, writes = visitor.send(call, **{name: theirs[value].pk})
                assert refusal(response) in ({404} if call.is_api else {404, "invalid"}), call
                assert writes == [], call
                tried.add((call.method, call.name, name))
    assert {entry for entry in tried if entry[1].startswith("api:")} == set(_ids_in_bodies())
    address = f"/networks/{world.network}/studies/new/?like={study.pk}"
    assert browser_of(owner).get(address).status_code == 404


def _ids_in_bodies():
    """Every field of a request that the schema calls a UUID."""
    schema = SchemaGenerator().get_schema(public=True)
    for path, operations in schema["paths"].items():
        name = resolve(re.sub(r"{\w+}", str(UUID(int=0)), path)).view_name
        for method, operation in operations.items():
            for content in operation.get("requestBody", {}).get("content", {}).values():
                body = schema["components"]["schemas"][content["schema"]["$ref"].split("/")[-1]]
                for field, about in body["properties"].items():
                    if about.get("format") == "uuid":
                        yield method.upper(), name, field


def test_what_is_in_the_bin_is_out_of_everyones_reach(calls, world, owner, network):  # noqa: F811
    bin.delete(owner, network)
    gone = {world.network, world.readings, world.study, world.queued, world.comment, world.link}
    gone.add(world.tag_map)
    visitor = Visitor(owner)
    for call in calls:
        if gone & {*call.arguments, *(v for v in call.body.values() if isinstance(v, UUID))}:
            assert refusal(visitor.send(call)[0]) == 404, call
