import csv
from uuid import uuid4

import pytest
from django.test import Client

from sestudio.cases.models import Blob, StoredMeasurementSet
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.teams import accounts
from sestudio.teams.models import Token
from tests.support.studio import BAD_MEASUREMENTS, api_of, as_file, finish, run_queued


@pytest.fixture
def api(owner):
    return api_of(owner)


def post(client, path, **body):
    return client.post(f"/api/v1/{path}", body, content_type="application/json")


def test_files_go_in_and_the_published_state_comes_out(api, owner, worked):
    file = as_file("three_bus.m", (worked / "three_bus.m").read_bytes())
    network = api.post("/api/v1/networks/", {"file": file, "name": "Three"})
    assert (network.status_code, network.json()["name"]) == (201, "Three")
    assert network.json()["team"] == str(owner.personal_team.pk)
    file = as_file("three_bus.csv", (worked / "three_bus.csv").read_bytes())
    case = {"network": network.json()["id"]}
    readings = api.post("/api/v1/measurement-sets/", {"file": file, **case})
    assert readings.status_code == 201

    accepted = post(api, "studies/", kind="estimate", measurement_set=readings.json()["id"], **case)
    assert (accepted.status_code, accepted.json()["status"]) == (202, "queued")
    run_queued()

    address = f"/api/v1/studies/{accepted.json()['id']}/"
    study = api.get(address).json()
    assert (study["status"], study["progress"], study["error"]) == ("succeeded", 1, "")
    assert study["summary"]["objective"] == pytest.approx(8.638, abs=1e-3)
    rows = api.get(f"{address}tables/buses/").json()["results"]
    assert [row["vm_pu"] for row in rows] == pytest.approx([0.99963, 0.97416, 0.94389], abs=1e-5)


def test_a_bad_file_gets_every_problem_by_row_and_column(api, network):
    blobs = Blob.objects.count()
    body = {"network": network.pk, "file": as_file("bad.csv", BAD_MEASUREMENTS)}
    response = api.post("/api/v1/measurement-sets/", body)
    assert response.status_code == 400
    places = [(problem["row"], problem["column"]) for problem in response.json()["problems"]]
    assert places == [(3, "bus"), (4, "type"), (5, "sigma")]
    assert not StoredMeasurementSet.objects.exists()
    assert Blob.objects.count() == blobs


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"kind": "guess"}, "kind"),
        ({"network": "7"}, "network"),
        ({"options": [1]}, "options"),
        ({"options": {"tolerance": "tight"}}, "option tolerance"),
        ({"measurement_set": None}, "measurement_set"),
        ({"option": {}}, "option"),
        pytest.param({"\ud800": 1}, "\ud800", id="surrogate"),
    ],
)
def test_a_bad_submission_names_the_place(api, readings, change, place):
    body = {"kind": "estimate", "network": readings.network_id, "measurement_set": readings.pk}
    response = post(api, "studies/", **body | change)
    assert response.status_code == 400
    assert [problem["place"] for problem in response.json()["problems"]] == [place]


@pytest.mark.parametrize("body", ["{", "[1]", "null"])
def test_a_body_that_is_no_json_object_is_a_problem_too(api, body):
    response = api.post("/api/v1/studies/", body, content_type="application/json")
    assert response.json()["problems"][0]["place"] == "request"


def test_a_simulated_set_downloads_as_a_file_that_uploads_again(api):
    network = post(api, "networks/example/", example="ieee14").json()
    assert "University of Washington" in network["credit"]
    plan = {"flows": "none"}
    simulated = post(api, "measurement-sets/simulate/", network=network["id"], plan=plan).json()
    file = as_file(
        "again.csv", api.get(f"/api/v1/measurement-sets/{simulated['id']}/file/").content
    )
    again = api.post("/api/v1/measurement-sets/", {"network": network["id"], "file": file}).json()
    assert again["measurement_count"] == simulated["measurement_count"] == 3 * 14


def test_a_network_downloads_as_it_was_sent(api, network, case14):
    assert api.get(f"/api/v1/networks/{network.pk}/file/").content == case14


def test_a_table_pages_sorts_and_exports_whole(api, study):
    address = f"/api/v1/studies/{study.pk}/tables/buses/"
    first = api.get(address, {"page_size": 10, "ordering": "-bus"}).json()
    assert first["count"] == 14
    assert {"name": "vm_pu", "title": "Voltage", "unit": "pu"} in first["columns"]
    assert [row["bus"] for row in api.get(first["next"]).json()["results"]] == [4, 3, 2, 1]
    whole = api.get(address, {"format": "csv", "page_size": 10}, headers={"Accept": "text/csv"})
    assert len(list(csv.DictReader(whole.text.splitlines()))) == 14
    assert api.get(address, {"search": "nothing"}).json()["results"] == []
    above_their_limit = api.get(address, {"marked": "true"}).json()["results"]
    assert {6, 8} <= {row["bus"] for row in above_their_limit} <= {1, 6, 7, 8}
    assert api.get(address, {"ordering": "colour"}).status_code == 400
    assert api.get(address.replace("buses", "none"), {"format": "csv"}).status_code == 404


def test_a_study_without_an_answer_has_still_succeeded(api, owner, network, readings):
    options = {"method": "gauss-newton", "max_iterations": 1}
    study = finish(queue.submit(owner, "estimate", network, readings, options))
    body = api.get(f"/api/v1/studies/{study.pk}/").json()
    assert (body["status"], body["summary"]["outcome"]) == ("succeeded", "none")


def test_cancel_answers_with_the_new_status(api, queued):
    assert post(api, f"studies/{queued.pk}/cancel/").json()["status"] == "cancelled"


def test_lists_filter_in_a_fixed_number_of_queries(
    api, owner, network, study, django_assert_num_queries
):
    for _ in range(5):
        queue.submit(owner, "power-flow", network, None, {})
    api.get("/api/v1/teams/")  # A token's first use is recorded.
    with django_assert_num_queries(4):
        assert api.get("/api/v1/studies/").json()["count"] == 6
    assert api.get("/api/v1/studies/", {"status": "succeeded"}).json()["count"] == 1
    assert api.get("/api/v1/studies/", {"network": uuid4()}).json()["count"] == 0


def test_lists_search_sort_and_filter_by_date(api, owner, network):
    _, second, third = (queue.submit(owner, "power-flow", network, None, {}, n) for n in "bca")

    def names(**query):
        return "".join(s["name"] for s in api.get("/api/v1/studies/", query).json()["results"])

    assert [names(), names(ordering="name"), names(search="B")] == ["acb", "abc", "b"]
    assert names(search="CASE14", created_after=second.created_at.isoformat()) == "ac"
    assert names(created_before=third.created_at.isoformat(), ordering="created_at") == "bc"
    assert names(created_before="4189-02-13T17:54:12+21:42") == "acb"
    for moment in ("soon", "0001-01-01T00:00:00+10:00"):
        assert api.get("/api/v1/studies/", {"created_after": moment}).status_code == 400


def test_ids_in_a_body_are_checked_like_those_in_an_address(
    outsider, viewer, editor, team, network, readings
):
    theirs = api_of(outsider)
    own = post(theirs, "networks/example/", example="ieee14").json()["id"]
    refused = [
        post(theirs, "studies/", kind="power-flow", network=network.pk),
        post(theirs, "studies/", kind="estimate", network=own, measurement_set=readings.pk),
        post(theirs, "studies/", kind="power-flow", network=own, team=team.pk),
        post(theirs, "measurement-sets/simulate/", network=network.pk),
        post(theirs, "networks/example/", example="ieee14", team=team.pk),
    ]
    assert [response.status_code for response in refused] == [404] * 5
    assert (
        post(api_of(viewer), "studies/", kind="power-flow", network=network.pk).status_code == 403
    )
    assert post(api_of(viewer), "networks/example/", example="ww6", team=team.pk).status_code == 403
    assert not Study.objects.exists()
    shared = post(api_of(editor), "studies/", kind="power-flow", network=network.pk)
    assert shared.json()["team"] == str(team.pk)


def test_lists_hold_nothing_of_another_team(outsider, study):
    for path in ("networks", "measurement-sets", "studies"):
        assert api_of(outsider).get(f"/api/v1/{path}/").json()["results"] == []
    assert [t["name"] for t in api_of(outsider).get("/api/v1/teams/").json()["results"]] == [
        "outsider"
    ]


def test_a_token_is_kept_only_as_a_digest_and_dies_with_its_user(owner):
    _, secret = accounts.create_token(owner)
    assert secret not in str(Token.objects.values().get())

    def status(token):
        return Client().get("/api/v1/teams/", headers={"Authorization": token}).status_code

    assert [status(f"Bearer {secret}"), status(f"Bearer {secret}0"), status("")] == [200, 401, 401]
    owner.is_active = False
    owner.save()
    assert status(f"Bearer {secret}") == 401


def test_a_malformed_id_is_answered_in_json(api):
    response = api.get("/api/v1/studies/7/")
    assert (response.status_code, list(response.json())) == (404, ["detail"])


def test_the_health_check_needs_no_login(client, db):
    assert client.get("/healthz").json() == {"status": "ok", "workers": 0}
