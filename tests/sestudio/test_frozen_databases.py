"""What an earlier release stored still opens, and shows all that it showed then."""

import json
import lzma
import sqlite3
from contextlib import closing

import pytest
from django.conf import global_settings
from django.core.management import call_command
from django.db import connection
from django.test import Client

from estimation.studies.registry import KINDS
from scripts.frozen_database.reader import Reader
from tests.support.processes import ROOT
from tests.support.studio import as_file, call, run_queued

FOLDER = ROOT / "tests" / "data" / "databases"
SHOWN = {
    file.parent.name: json.loads(lzma.decompress(file.read_bytes()))
    for file in sorted(FOLDER.glob("*/shown.json.xz"))
}
# A study of each kind, and one of each outcome. The others are variants of these.
QUICK = {*KINDS, "breakers", "partial", "no answer", "failed", "cancelled", "queued"}


def each_study(status=None):
    studies = [
        pytest.param(
            release,
            study,
            id=f"{release} {name}",
            marks=[pytest.mark.exhaustive] if name not in QUICK else [],
        )
        for release, shown in SHOWN.items()
        for name, study in shown["studies"].items()
        if status in (None, study["about"]["status"])
    ]
    return pytest.mark.parametrize(("release", "then"), studies)


each_release = pytest.mark.parametrize("release", SHOWN)


@pytest.fixture(scope="module")
def upgraded():
    """Each release's database once it has been migrated, so that this is done only once."""
    databases = {}
    yield databases
    for database in databases.values():
        database.close()


@pytest.fixture
def frozen(release, upgraded, tmp_path, django_db_setup, django_db_blocker):
    """Puts the release's database in the place of the empty one of the tests."""
    with django_db_blocker.unblock(), closing(sqlite3.connect(":memory:")) as empty:
        connection.ensure_connection()
        connection.connection.backup(empty)
        try:
            if release not in upgraded:
                upgraded[release] = _upgrade(release, tmp_path / "old.sqlite3")
            upgraded[release].backup(connection.connection)
            yield SHOWN[release]
        finally:
            empty.backup(connection.connection)


def _upgrade(release, file):
    file.write_bytes(lzma.decompress((FOLDER / release / "database.sqlite3.xz").read_bytes()))
    with closing(sqlite3.connect(file)) as old:
        old.backup(connection.connection)
    call_command("migrate", verbosity=0)
    connection.connection.backup(copy := sqlite3.connect(":memory:"))
    return copy


@pytest.fixture
def reader(frozen, db):
    return Reader(frozen["token"])


def losses(then, now, place=""):
    """What is missing or different now. A later release may add to any dict."""
    if isinstance(then, dict) and isinstance(now, dict):
        parts = ((value, now.get(key, "gone"), f"{place}/{key}") for key, value in then.items())
        return [loss for part in parts for loss in losses(*part)]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        parts = ((*pair, f"{place}/{n}") for n, pair in enumerate(zip(then, now, strict=True)))
        return [loss for part in parts for loss in losses(*part)]
    return [] if then == now else [f"{place}: {then!r} is now {now!r}"]


def test_an_addition_is_no_loss_but_every_other_change_is():
    then = {"rows": [{"bus": 1}], "marked": [2]}
    assert losses(then, {"rows": [{"bus": 1, "area": 2}], "marked": [2], "more": 3}) == []
    assert len(losses(then, {"rows": [{"bus": 2}], "marked": []})) == 2
    assert len(losses(then, {"rows": [{}]})) == 2


def test_the_first_release_is_frozen_with_its_eleven_kinds_of_study():
    assert len({study["about"]["kind"] for study in SHOWN["35f7ce5"]["studies"].values()}) == 11


@each_release
def test_the_teams_cases_and_files_are_as_they_were(frozen, reader):
    assert losses(frozen["lists"], reader.lists()) == []
    assert losses(frozen["cases"], reader.cases()) == []


@each_study()
def test_a_study_opens_with_its_figures_tables_report_and_workbook(reader, then):
    assert losses(then, reader.study(then["about"]["id"])) == []


@each_study("succeeded")
def test_a_study_runs_again_and_its_rows_match_the_old_ones(reader, then):
    old = then["about"]
    reader.get(f"/networks/{old['network']}/studies/new/", like=old["id"])
    inputs = {name: old[name] for name in ("kind", "network", "measurement_set", "options")}
    submitted = call(reader.api, "POST studies/", **inputs)
    assert submitted.status_code == 202, submitted.text
    run_queued()
    new = reader.get(f"/api/v1/studies/{submitted.json()['id']}/").json()
    assert (new["status"], new["error"]) == ("succeeded", "")
    assert new["summary"]["outcome"] == old["summary"]["outcome"]
    assert losses(then["keys"], reader.keys(old["id"], new["id"])) == []
    side_by_side = f"/studies/{old['id']}/differences/{new['id']}/"
    reader.get(side_by_side)
    if old["kind"] in ("estimate", "power-flow"):
        for row in reader.rows(f"/api/v1{side_by_side}tables/buses/"):
            assert row["vm_pu_b"] == pytest.approx(row["vm_pu_a"], abs=1e-7)
            assert row["va_deg_b"] == pytest.approx(row["va_deg_a"], abs=1e-5)


@each_release
def test_a_study_that_was_waiting_runs(frozen, reader):
    run_queued()
    now = reader.study(frozen["studies"]["queued"]["about"]["id"])
    assert now["figures"].keys() >= frozen["studies"]["estimate"]["figures"].keys()


@each_release
def test_the_password_and_the_share_link_still_work(frozen, db, settings):
    settings.PASSWORD_HASHERS = global_settings.PASSWORD_HASHERS
    entered = Client().post("/login/", {"username": "owner", "password": frozen["password"]})
    assert entered.status_code == 302
    shared = Client().get(f"/shared/{frozen['link']}/")
    assert all(f'id="{name}"' in shared.text for name in frozen["studies"]["estimate"]["figures"])


@each_release
def test_what_lies_in_the_bin_is_restored_with_its_result(frozen, reader):
    (entry,) = frozen["lists"]["bin"]
    assert call(reader.api, f"POST bin/{entry}/restore/").status_code < 300
    (study,) = reader.rows("/api/v1/studies/", search="deleted")
    assert "voltage-profile" in reader.study(study["id"])["figures"]


@each_release
def test_the_tag_map_reads_a_new_export(frozen, reader):
    (tag_map,) = frozen["lists"]["tag-maps"].values()
    upload = {"network": tag_map["network"], "tag_map": tag_map["id"]}
    upload["file"] = as_file("later.csv", b"time,V1,V2\n3,1.05,1.04\n")
    stored = reader.api.post("/api/v1/measurement-sets/", upload).json()
    rows = reader.rows(f"/api/v1/measurement-sets/{stored['id']}/table/")
    assert [(row["bus"], row["value"]) for row in rows] == [(1, 1.05), (2, 1.04)]
