import csv
import io
import re

import openpyxl
from django.db import connection
from django.test.utils import CaptureQueriesContext

from sestudio.cases import store
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.sharing import bin, studies
from sestudio.sharing.models import Comment
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.teams import members
from sestudio.teams.models import BinEntry, Team, Token
from tests.support.routes import api_calls, page_calls, world  # noqa: F401
from tests.support.studio import api_of, browser_of, call, finish

HOSTILE = '=1+1<i>"&'


def test_a_link_shows_one_study_to_anyone_until_it_is_revoked(client, editor, study):
    api, address = api_of(editor), f"studies/{study.pk}/link/"
    studies.add_comment(editor, study, "Keep this among us.")
    link = call(api, f"PUT {address}").json()
    assert call(api, f"PUT {address}").json() == link
    page = client.get(link["url"]).text
    assert study.summary["verdict"] in page
    assert 'id="voltage-profile"' in page
    for private in (study.pk, study.network_id, "among us", "Grid planning", ">owner<", "<form"):
        assert str(private) not in page
    table, code = re.findall(r'hx-get="([^"]+)"', page)
    assert client.get(table, {"format": "csv"}).text.count("\n") == 15
    assert call(client, f"GET shared/{link['key']}/").json()["summary"] == study.summary

    call(api, f"DELETE {address}")
    assert call(api, f"PUT {address}").json()["key"] != link["key"]
    assert client.get(link["url"]).status_code == client.get(table).status_code == 404
    assert client.get(code).status_code == 404


def test_a_link_to_a_study_that_has_not_ended_says_so(client, editor, queued):
    link = call(api_of(editor), f"PUT studies/{queued.pk}/link/").json()["url"]
    assert "has not ended yet" in client.get(link).text


def test_a_viewer_reads_comments_but_is_not_given_the_link(editor, viewer, study):
    browser, address = browser_of(editor), f"/studies/{study.pk}/"
    browser.post(f"{address}share/")
    browser.post(f"{address}comments/", {"text": "Bus 9 looks high."})
    page = browser_of(viewer).get(address).text
    assert "Bus 9 looks high." in page
    assert "/shared/" not in page
    browser.post(f"/comments/{Comment.objects.get().pk}/delete/")
    assert not Comment.objects.exists()


def test_a_comment_that_is_too_long_is_handed_back(editor, queued):
    text = "word " * 2000
    page = browser_of(editor).post(f"/studies/{queued.pk}/comments/", {"text": text}).text
    assert "at most 5000 characters" in page
    assert text in page


def test_markup_in_any_name_stays_text_on_every_page_and_in_every_file_name(world, owner):  # noqa: F811
    for model in (Team, Token, BinEntry, StoredNetwork, StoredMeasurementSet, Study):
        model.objects.update(name=HOSTILE)
    Comment.objects.update(text=HOSTILE, author_name=HOSTILE)
    browser, api, showing = browser_of(owner), api_of(owner), set()
    for visit in (*page_calls(world), *api_calls(world)):
        if visit.method == "GET":
            response = visit.send(api if visit.is_api else browser)
            if name := response.get("Content-Disposition"):
                assert re.fullmatch(r'\w+; filename="[\w.-]+"', name), visit
            elif "html" in response["Content-Type"]:
                assert "<i>" not in response.text, visit
                if "=1+1&lt;i&gt;" in response.text:
                    showing.add(visit.name)
    assert showing > {"team", "account", "bin", "purge", "shared", "invitation", "delete-network"}
    entry = f"/bin/{world.entry}/restore/"
    assert "=1+1&lt;i&gt;&quot;&amp; is restored" in browser.post(entry, follow=True).text


def test_a_formula_or_markup_in_a_file_stays_text_in_plots_and_exports(owner, team, case14):
    def version(name, parent=None):
        file = store.Upload("grid.m", case14.replace(b"Bus 1     HV", name.encode()))
        return store.upload_network(owner, team, file, parent=parent)

    network, browser = version(HOSTILE, version("@plain")), browser_of(owner)
    simulated = store.simulate_measurements(owner, network, {"gross_errors": 1}).load()
    named = simulated.replace(ids=[f"{HOSTILE}{row}" for row in range(len(simulated))])
    readings = store.add_simulated(owner, network, named, "Named")
    tables = [f"/networks/{network.pk}/{part}/" for part in ("tables/buses", "changes")]
    tables += [f"/measurement-sets/{readings.pk}/{part}/" for part in ("table", "file")]
    for kind in ("estimate", "diagnose", "observability", "placement"):
        study = finish(queue.submit(owner, kind, network, readings, {}))
        page = browser.get(f"/studies/{study.pk}/").text
        assert r"=1+1\u0026lt;i\u0026gt;" in page, kind  # as a figure's JSON holds escaped markup
        assert not re.search(r"<i>|\\u003Ci\\u003E", page), kind
        tables += [f"/studies/{study.pk}/tables/{table.name}/" for table in study.tables.all()]
    cells = {
        cell
        for address in tables
        for row in csv.reader(io.StringIO(browser.get(address, {"format": "csv"}).text))
        for cell in row
    }
    assert {f"'{HOSTILE}", f"'{HOSTILE}0", "'@plain"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    book = browser.get(f"/networks/{network.pk}/export/workbook/").content
    sheet = openpyxl.load_workbook(io.BytesIO(book))["Buses"]
    assert [cell.data_type for cell in sheet[2] if cell.value == HOSTILE] == ["s"]


LISTS = [
    *("/", "/networks/", "/studies/", "/studies/?search=case&kind=estimate", "/teams/", "/bin/"),
    *("/teams/{team}/", "/networks/{network}/", "/networks/{network}/delete/"),
    *("/networks/{network}/history/", "/measurement-sets/{readings}/"),
    *(f"/api/v1/{path}/" for path in ("networks", "measurement-sets", "studies", "teams")),
    *(f"/api/v1/{path}/" for path in ("bin", "comments", "networks/{network}/dependents")),
]


def test_lists_take_as_many_queries_at_ten_thousand_studies_as_at_one(owner, team, study):
    ids = {"team": team.pk, "network": study.network_id, "readings": study.measurement_set_id}
    browser = browser_of(owner)

    def add(count):
        for _ in range(count):
            store.add_example(owner, Team.objects.filter(memberships__user=owner).last(), "ww6")
            members.create_team(owner, "Another")
            studies.add_comment(owner, study, "Noted.")
            bin.delete(owner, store.simulate_measurements(owner, study.network, {}))

    def queries(address):
        with CaptureQueriesContext(connection) as made:
            assert browser.get(address.format(**ids)).status_code == 200
        return len(made)

    add(1)
    queries("/networks/{network}/")  # which lays its diagram out, once
    few = {address: queries(address) for address in LISTS}
    add(5)
    same = {name: getattr(study, name) for name in ("team", "network", "measurement_set", "kind")}
    Study.objects.bulk_create(Study(options={}, **same) for _ in range(9999))
    assert {address: queries(address) for address in LISTS} == few
    assert max(few.values()) <= 20
    assert "9,976 to 10,000 of 10,000" in browser.get("/studies/?page=400").text
