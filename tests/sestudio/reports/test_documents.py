import io
import json
import re

import numpy as np
import openpyxl
import plotly.io
import pytest
from django.test import Client

from estimation.studies.report import Column, Table
from sestudio.cases import store
from sestudio.cli.main import main
from sestudio.reports.documents.printed_tables import MAX_ROWS, printed_table
from sestudio.sharing.models import ShareLink
from sestudio.studies import queue
from tests.support.studio import api_of, browser_of, call, finish

MARKUP = "</script><img src=x>"


def sheets(content):
    return {
        sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(content))
    }


def test_the_workbook_holds_the_whole_study(owner, network, readings):
    study = finish(queue.submit(owner, "estimate", network, readings, {"tolerance": 1e-7}, "=1+1"))
    book = sheets(call(api_of(owner), f"GET studies/{study.pk}/export/workbook/").content)
    tables = study.load_tables().values()
    assert list(book) == ["Summary", "Options", "Warnings", *(table.title for table in tables)]
    assert [len(book[table.title]) - 1 for table in tables] == list(map(len, tables))
    summary = {row[0]: row[1:] for row in book["Summary"]}
    assert summary["Study"][0] == "=1+1"
    assert summary["Verdict"][0] == study.summary["verdict"]
    assert summary["Losses"] == (pytest.approx(study.summary["losses_mw"], rel=1e-15), "MW")
    options = {row[3]: row[1] for row in book["Options"][1:]}
    assert (set(options), options["tolerance"]) == (set(study.options), 1e-7)
    assert "Voltage (pu)" in book["Buses"][0]


def test_the_report_marks_limits_and_keeps_users_text_as_text(owner, team, case14):
    network = store.upload_network(
        owner, team, store.Upload("grid.m", case14.replace(b"Bus 1  ", MARKUP.encode())), MARKUP
    )
    study = finish(queue.submit(owner, "power-flow", network, None, {}, MARKUP))
    response = browser_of(owner).get(f"/studies/{study.pk}/export/report/")
    assert response["Content-Disposition"].startswith("attachment")
    assert response.text.count('<mark title="above its limit">') == 3
    assert "<img src=x>" not in response.text
    assert response.text.count("&lt;/script&gt;&lt;img src=x&gt;") >= 4


def test_a_link_gives_the_result_but_no_id_key_or_file_name(owner, team, case14):
    network = store.upload_network(owner, team, store.Upload("secret-plan.m", case14), "Grid")
    study = finish(queue.submit(owner, "power-flow", network, None, {}))
    key = ShareLink.objects.create(study=study).key
    private = ("secret-plan", str(network.pk), "curl -")
    own = call(api_of(owner), f"GET studies/{study.pk}/export/report/").text
    assert all(text in own for text in private)
    assert f"/shared/{key}/export/report/" in Client().get(f"/shared/{key}/").text
    for address in (
        "/shared/%s/export/report/",
        "/api/v1/shared/%s/export/report/",
        "/shared/%s/reproduction/",
    ):
        page = Client().get(address % key).text
        assert "grid.xlsx" in page
        assert not any(text in page for text in (*private, key, str(study.pk)))


@pytest.mark.parametrize("part", ["export/report", "export/workbook", "figures"])
def test_a_study_that_has_not_succeeded_has_nothing_to_take_away(owner, queued, part):
    response = call(api_of(owner), f"GET studies/{queued.pk}/{part}/")
    assert response.status_code == 404
    assert "its status is queued" in response.json()["detail"]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("estimate", {"method": "multi-area", "areas": 2}),
        ("compare", {}),
        ("diagnose", {}),
        ("observability", {}),
        ("placement", {}),
        ("pmu-benefit", {}),
        ("monte-carlo", {"trials": 10}),
        ("divergence", {"loads": [0, 100], "errors": 2}),
    ],
)
def test_plotly_opens_every_figure_as_it_is(owner, network, kind, options, stride):
    readings = store.simulate_measurements(owner, network, {"gross_errors": 1})
    study, api = finish(queue.submit(owner, kind, network, readings, options)), api_of(owner)
    listed = call(api, f"GET studies/{study.pk}/figures/").json()["results"]
    assert len({about["name"] for about in listed}) == len(listed) > 0
    for about in listed[:: stride(5)]:
        text = call(api, f"GET studies/{study.pk}/figures/{about['name']}/").text
        figure = plotly.io.from_json(text)
        assert "var(--" not in text
        assert figure.layout.title.text == about["title"]
        assert any(trace.x or trace.y for trace in figure.data)


def test_a_figure_holds_the_numbers_of_its_table(owner, study):
    api, address = api_of(owner), f"GET studies/{study.pk}/figures"
    traces = call(api, f"{address}/voltage-profile/").json()["data"]
    assert study.load_table("buses")["vm_pu"].tolist() in [trace["y"] for trace in traces]
    assert "diagram-angle" in call(api, f"{address}/nothing/").json()["detail"]


def test_out_writes_the_report_and_the_workbook_even_of_no_answer(tmp_path, case14, capsys):
    network, scada, out = tmp_path / "grid.m", tmp_path / "scada.csv", tmp_path / "out"
    network.write_bytes(case14)
    scada.write_text("type,bus,value,sigma\np,2,18,1")
    assert main(["estimate", str(network), str(scada), "--json", "--out", str(out)]) == 1
    verdict = json.loads(capsys.readouterr().out)["summary"]["verdict"]
    page = (out / "report.html").read_text("utf-8")
    assert re.search(r"No answer</p>\s*<h2>" + re.escape(verdict), page)
    assert "sestudio study estimate grid.m scada.csv<" in page
    assert str(tmp_path) not in page
    assert ("Verdict", verdict, None) in sheets((out / "report.xlsx").read_bytes())["Summary"]


def test_a_wide_table_is_printed_in_parts_that_lose_no_column():
    columns = [Column(f"c{n}", f"C{n}", np.arange(100) + 10**8) for n in range(30)]
    printed = printed_table(Table("Curve", columns))
    assert len(printed.parts) > 2
    assert [one.column for part in printed.parts for one in part[3:]] == columns[3:]
    assert all([one.column for one in part[:3]] == columns[:3] for part in printed.parts)
    assert printed.note == f"The first {MAX_ROWS} of 100 rows."
