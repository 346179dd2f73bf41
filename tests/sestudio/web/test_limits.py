import io
import re
import zipfile

import pytest
from django.test import Client

import estimation as se
from sestudio.cases import store
from sestudio.cases.models import Blob
from sestudio.sharing.exporting import export_case
from sestudio.sharing.importing import import_case
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.teams.access import personal_team
from sestudio.web import guards
from tests.support.processes import ROOT
from tests.support.studio import api_of, as_file, browser_of


@pytest.fixture
def api(owner):
    return api_of(owner)


def cause(response):
    assert response.status_code == 400
    return response.json()["problems"][0]["cause"]


def upload(api, name, content):
    return api.post("/api/v1/networks/", {"file": as_file(name, content)})


def submit(api, network, kind="power-flow", **options):
    body = {"kind": kind, "network": network.pk, "options": options}
    return api.post("/api/v1/studies/", body, "application/json")


@pytest.mark.exhaustive
def test_the_largest_public_case_passes_and_is_read_in_another_process(
    api, matpower_data, monkeypatch
):
    monkeypatch.setattr(se, "read_network", None)
    stored = upload(api, "usa.m", (matpower_data / "case_SyntheticUSA.m").read_bytes())
    assert (stored.status_code, stored.json()["bus_count"]) == (201, 82_000)


def test_a_large_files_problems_come_back_whole(api, case14):
    broken = case14.replace(b"0.19797", b"0.19x97")
    small, large = (upload(api, "a.m", broken + b" " * spaces) for spaces in (0, 300_000))
    assert (large.status_code, large.json()) == (400, small.json())


def test_too_large_a_request_is_refused(api, owner, settings, case14):
    settings.MAX_UPLOAD_BYTES = settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 10**6
    padded = case14 + b" " * 10**6
    assert cause(upload(api, "a.m", padded)) == "it is 1.1 MB, and this server's limit is 1 MB"
    assert "limit is 1 MB" in cause(api.post("/api/v1/studies/", padded, "application/json"))
    page = browser_of(owner).post("/networks/new/", {"file": as_file("a.m", padded)})
    assert (page.status_code, "That upload is too large" in page.text) == (400, True)
    assert not Blob.objects.exists()


def test_a_workbook_that_unpacks_to_too_much_is_refused(api):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as package:
        package.writestr("xl/workbook.xml", "")
        package.getinfo("xl/workbook.xml").file_size = 600_000_000
    assert "unpacks to over 500 MB" in cause(upload(api, "a.xlsx", packed.getvalue()))


def test_a_file_that_needs_too_much_memory_or_time_is_refused(api, settings):
    # Each pair of brackets becomes a list of some 60 bytes.
    greedy = (
        b'{"type": "input", "version": "1.0", "data": {"node": [' + b"[]," * 5_000_000 + b"[]]}}"
    )
    settings.READING_BYTES = 100 * 10**6
    assert "more memory than this server's limit of 100 MB" in cause(upload(api, "a", greedy))
    settings.READING_BYTES, settings.READING_SECONDS = 10**9, 0.01
    assert "limit of 0.01 s" in cause(upload(api, "a", greedy))


def test_buses_are_limited(api, settings, case14):
    settings.MAX_BUSES = 13
    assert cause(upload(api, "a.m", case14)) == "it has 14 buses, and this server's limit is 13"
    settings.MAX_BUSES = 14
    assert upload(api, "a.m", case14).status_code == 201


def test_an_imported_case_is_held_to_the_same_limits(owner, team, readings, settings):
    with export_case(readings.network) as file:
        for name, limit in (("MAX_MEASUREMENTS", "81 measurements"), ("MAX_BUSES", "13")):
            setattr(settings, name, int(limit[:2]))
            with pytest.raises(se.InputError, match=f"limit is {limit}"):
                import_case(owner, team, file, "grid.sestudio")


def test_measurements_are_limited_and_a_long_file_is_not_parsed(api, network, settings):
    def add(rows):
        file = as_file("a.csv", b"type,bus,value,sigma\n" + rows)
        return api.post("/api/v1/measurement-sets/", {"network": network.pk, "file": file})

    settings.MAX_MEASUREMENTS = 2
    assert add(b"vm,1,1,0.01\n" * 2).status_code == 201
    assert "it has 3 measurements" in cause(add(b"vm,1,1,0.01\n" * 3))
    assert "it has 2,001 lines" in cause(add(b"nonsense\n" * 2000))
    simulated = api.post("/api/v1/measurement-sets/simulate/", {"network": network.pk})
    assert "limit is 2 measurements" in cause(simulated)


def test_trials_are_limited_at_submission(api, network):
    assert "200,000" in cause(submit(api, network, "monte-carlo", trials=10**12))
    assert not Study.objects.exists()


def test_a_teams_unfinished_studies_are_limited(api, network, outsider, settings):
    settings.MAX_QUEUED = 2
    assert [submit(api, network).status_code for _ in range(2)] == [202, 202]
    assert "limit of 2 studies" in cause(submit(api, network))
    theirs = store.add_example(outsider, personal_team(outsider), "ieee14")
    assert submit(api_of(outsider), theirs).status_code == 202
    queue.cancel(network.studies.first())
    assert submit(api, network).status_code == 202


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(guards, "time", Clock())
    return guards.time


def statuses(client, count, **headers):
    return [client.get("/api/v1/teams/", headers=headers).status_code for _ in range(count)]


def test_a_caller_over_the_rate_is_told_when_to_return(api, outsider, settings, clock):
    settings.REQUESTS_PER_MINUTE = 3
    # The first counts against the address.
    assert statuses(api, 5) == [200, 200, 200, 200, 429]
    assert api.get("/api/v1/teams/")["Retry-After"] == "20"
    assert "Too many requests" in api.get("/").text
    assert api.get("/healthz").status_code == 200
    assert statuses(api, 1, Authorization=api_of(outsider).defaults["HTTP_AUTHORIZATION"]) == [200]
    clock.now += 20
    assert statuses(api, 2) == [200, 429]


def test_made_up_tokens_and_addresses_gain_nothing(db, settings, clock):
    settings.REQUESTS_PER_MINUTE, stranger = 2, Client()

    def attempt(number, address):
        listed = {"X-Forwarded-For": f"192.0.2.{number}, 192.0.2.{address}"}
        return statuses(stranger, 1, Authorization=f"Bearer {number}", **listed)[0]

    assert [attempt(number, number) for number in range(3)] == [401, 401, 429]
    settings.BEHIND_TLS = True
    assert [attempt(number, 9) for number in range(3)] == [401, 401, 429]


def test_the_default_rate_lets_ten_scripts_poll_every_50_ms_for_ever():
    from sestudio.settings import REQUESTS_PER_MINUTE

    assert REQUESTS_PER_MINUTE >= 10 * 20 * 60


def test_the_manual_gives_every_setting_and_its_default():
    source = (ROOT / "sestudio" / "settings.py").read_text()
    manual = "".join((ROOT / "docs" / f"{n}.md").read_text() for n in ("configuration", "limits"))
    for name, default in re.findall(r'"(SESTUDIO_\w+)"(?:, default=([\d_]+))?', source):
        row = next(line for line in manual.splitlines() if f"| `{name}`" in line)
        assert default.replace("_", "") in row.replace(",", ""), name
