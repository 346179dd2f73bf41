"""The OpenAPI schema against the server: what it describes is what comes, and nothing crashes."""

import json
import os
import re

import pytest
import schemathesis
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from estimation.studies.registry import KINDS
from sestudio.teams import accounts
from tests.support.processes import ROOT
from tests.support.routes import api_calls, world  # noqa: F401
from tests.support.studio import api_of

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "2"))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def description(tmp_path_factory):
    """Which must be valid OpenAPI, and be made without a warning."""
    file = tmp_path_factory.mktemp("schema") / "schema.json"
    call_command("spectacular", validate=True, fail_on_warn=True, format="openapi-json", file=file)
    return json.loads(file.read_text())


def validator(description, schema):
    return Draft202012Validator(schema | {"components": description["components"]})


def operation_of(description, call):
    """The described operation that a call uses, and the values of its path's parameters."""
    for path, operations in description["paths"].items():
        with_id = path.replace("{id}", "(?P<id>[0-9a-f-]{36})")
        pattern = re.sub(r"{([a-z]+)}", r"(?P<\1>[^/]+)", with_id)
        if match := re.fullmatch(pattern, call.address):
            return path, operations[call.method.lower()], match.groupdict()
    raise AssertionError(f"the schema lacks {call}")


def described_calls(world):  # noqa: F811
    return [call for call in api_calls(world) if call.name not in ("api:schema", "api:docs")]


def test_every_successful_answer_is_as_described(description, world, owner):  # noqa: F811
    api = api_of(owner)
    for call in described_calls(world):
        with transaction.atomic():
            response = call.send(api)
            transaction.set_rollback(True)
        described = operation_of(description, call)[1]["responses"][str(response.status_code)]
        if response.status_code != 204:
            schema = described["content"][response["Content-Type"].partition(";")[0]]["schema"]
            if response["Content-Type"] == "application/json":
                validator(description, schema).validate(response.json())


def test_the_schema_describes_each_kinds_options(description):
    schemas = description["components"]["schemas"]
    forms = schemas["SubmissionRequest"]["properties"]["options"]["anyOf"]
    for form, kind in zip(forms, KINDS.values(), strict=True):
        described = schemas[form["$ref"].rpartition("/")[2]]["properties"]
        assert described.keys() == kind.options.model_fields.keys()


def test_the_schema_ties_each_kind_to_its_own_options(description):
    submission = validator(description, {"$ref": "#/components/schemas/SubmissionRequest"})
    body = {"network": "0" * 32, "options": {"bad_data": "remove"}}
    assert submission.is_valid(body | {"kind": "estimate"})
    assert not submission.is_valid(body | {"kind": "power-flow"})


@pytest.fixture
def application():
    """As Django's own test client does, it leaves the test's transaction open."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield get_wsgi_application()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_schemathesis_finds_no_server_error(description, application, world, owner, stride):  # noqa: F811
    """Random ids would all be 404, so most cases get the ids of a call that is known to work."""
    schema = schemathesis.openapi.from_dict(description)
    schema.app = application
    headers = {"Authorization": f"Bearer {accounts.create_token(owner)[1]}"}
    for call in described_calls(world)[:: stride(20)]:
        path, _, parameters = operation_of(description, call)
        modes = schemathesis.GenerationMode
        operation = schema[path][call.method]
        cases = [operation.as_strategy(generation_mode=mode) for mode in modes]
        _fuzz(st.one_of(cases), call, parameters, headers)


def _fuzz(cases, call, parameters, headers):
    ids = {name: str(value) for name, value in call.body.items() if hasattr(value, "urn")}

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.integers(0, 4))
    def check(case, draw):
        if draw < 4:
            case.path_parameters.update(parameters)
            if isinstance(case.body, dict):
                case.body.update({name: ids[name] for name in ids if name in case.body})
        with transaction.atomic():
            case.call_and_validate(headers=headers, checks=CHECKS)
            transaction.set_rollback(True)

    check()


def test_the_manual_names_every_route(description):
    manual = (ROOT / "docs" / "api.md").read_text()
    paths = [path.removeprefix("/api/v1/") for path in description["paths"]]
    assert [path for path in paths if not re.search(f"[` ]{re.escape(path)}`", manual)] == []
