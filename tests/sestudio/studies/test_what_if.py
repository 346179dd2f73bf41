"""Changing a case and comparing studies, through the API and from the command line."""

import csv
import json
import re
import shlex

import pytest

import estimation as se
from sestudio.cases import history, store
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cli.main import main
from sestudio.sharing.exporting import export_case
from sestudio.sharing.importing import import_case
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.studies.what_if import study_before
from sestudio.teams import access
from tests.support.processes import ROOT
from tests.support.studio import api_of, browser_of, call, finish

REACTANCE = {"kind": "branch", "id": 3, "x_pu": 0.25}
DISABLED = {"kind": "meter", "id": "P 2-3", "enabled": False}


def what_if(user, study, *changes, **body):
    answer = call(api_of(user), f"POST studies/{study.pk}/what-if/", changes=changes, **body)
    assert answer.status_code == 202, answer.json()
    return finish(Study.objects.get(pk=answer.json()["id"]))


def test_a_study_runs_again_on_new_versions_with_its_own_options(owner, network, readings):
    first = finish(queue.submit(owner, "estimate", network, readings, {"method": "hachtel"}))
    queue.submit(owner, "estimate", network, readings, {})
    second = what_if(owner, first, REACTANCE)
    assert (second.options, study_before(second)) == (first.options, first)
    assert (second.network.parent, second.measurement_set.parent) == (network, readings)
    assert (network.load().branches.x[2], second.network.load().branches.x[2]) == (0.19797, 0.25)
    names = [second.network.name, what_if(owner, first, REACTANCE).network.name]
    assert names == ["case14 (edited)", "case14 (edited 2)"]
    third = what_if(owner, first, DISABLED, name="No P")
    assert (third.network, third.name) == (network, "No P")
    assert third.measurement_set.name == "Simulated, seed 0 (edited)"


def test_a_refusal_stores_nothing(owner, study, settings):
    api, address = api_of(owner), f"POST studies/{study.pk}/what-if/"
    (problem,) = call(api, address, changes=[DISABLED, REACTANCE | {"id": 99}]).json()["problems"]
    assert (problem["place"], problem["row"]) == ("change 2 (branch 99)", 2)
    settings.MAX_QUEUED = 0
    assert call(api, address, changes=[REACTANCE]).json()["problems"][0]["place"] == "queue"
    assert [m.objects.count() for m in (StoredNetwork, StoredMeasurementSet, Study)] == [1, 1, 1]


def test_a_disabled_meter_survives_export_and_import(owner, team, network, readings):
    api, address = api_of(owner), f"POST networks/{network.pk}/what-if/"
    assert "needs a measurement set" in call(api, address, changes=[DISABLED]).text
    saved = call(api, address, changes=[DISABLED], measurement_set=readings.pk, name="off").json()
    assert saved["network"]["id"] == str(network.pk)
    with export_case(network) as file:
        copy = import_case(owner, team, file, "case.sestudio")
    off = copy.measurement_sets.get(name="off")
    assert "another network" in call(api, address, changes=[DISABLED], measurement_set=off.pk).text
    (row,) = history.changes(off).rows()
    assert tuple(row.values()) == ("P 2-3", "changed", "enabled", "yes", "no", "")
    body = {"changes": [DISABLED | {"enabled": True}], "measurement_set": off.pk}
    on = call(api, f"POST networks/{copy.pk}/what-if/", **body).json()["measurement_set"]
    assert (
        StoredMeasurementSet.objects.get(pk=on["id"]).load().values == readings.load().values
    ).all()


def test_differences_are_b_minus_a(owner, study):
    after = what_if(owner, study, REACTANCE, {"kind": "pmu", "id": 4})
    api, address = api_of(owner), f"GET studies/{study.pk}/differences/{after.pk}/"
    found = call(api, address).json()
    change = after.summary["objective"] - study.summary["objective"]
    assert found["summary"]["objective"]["difference"] == pytest.approx(change)
    assert found["tables"][:4] == ["inputs", "buses", "branches", "measurements"]
    inputs = call(api, f"{address}tables/inputs/").json()["results"]
    assert tuple(inputs[0].values()) == ("branch 3", "changed", "x", "0.19797", "0.25", "pu")
    angles = after.load_table("buses")["va_deg"] - study.load_table("buses")["va_deg"]
    rows = call(api, f"{address}tables/buses/", ordering="va_deg_difference").json()["results"]
    assert [row["va_deg_difference"] for row in rows] == pytest.approx(sorted(angles))
    assert call(api, f"{address}tables/measurements/", search="only in B").json()["count"] == 12
    assert call(api, f"{address}tables/nothing/").status_code == 404


def test_both_studies_must_be_visible(owner, outsider, study):
    network = store.add_example(outsider, access.personal_team(outsider), "ieee14")
    theirs = queue.submit(outsider, "power-flow", network, None, {})
    api, browser = api_of(owner), browser_of(owner)
    for a, b in ((study, theirs), (theirs, study)):
        for tail in ("", "tables/inputs/"):
            address = f"studies/{a.pk}/differences/{b.pk}/{tail}"
            assert call(api, f"GET {address}").status_code == 404
            assert browser.get(f"/{address}").status_code == 404
    assert browser.get("/studies/differences/", {"study": theirs.pk}).status_code == 404
    assert str(theirs.pk) not in browser.get("/studies/differences/", {"study": study.pk}).text


def test_the_command_line_changes_a_case_and_shows_the_difference(tmp_path, capsys):
    a, b, case, out = (str(tmp_path / name) for name in ("a", "b", "case", "out"))
    changes = ["--branch", "3", "state=open", "--meter", "V 1", "enabled=false", "--pmu", "9"]
    assert main(["what-if", "ieee14", *changes, "--out", case]) == 0
    printed = capsys.readouterr()
    files = printed.out.splitlines()
    assert "Simulated, not measured" in printed.err
    meters = se.read_measurements(files[1], se.read_network(files[0]))
    assert "PMU V 9 (simulated)" in meters.ids.tolist()
    main(["study", "power-flow", "ieee14", "--out", a])
    main(["study", "power-flow", files[0], "--out", b])
    capsys.readouterr()

    assert main(["diff", a, f"{b}/report.json", "--json", "--out", out]) == 0
    opened = json.loads(capsys.readouterr().out)["tables"]["branches"][2]
    assert opened["p_from_mw_difference"] == pytest.approx(-73.24, abs=0.01)
    with (tmp_path / "out" / "buses_differences.csv").open() as file:
        assert next(csv.DictReader(file))["vm_pu_difference"] == "0.0"
    assert main(["diff", a, b]) == 0
    assert "-73.24  branch 3" in capsys.readouterr().out

    assert main(["diff", a, files[1]]) == 2
    assert "it is not a report" in capsys.readouterr().err
    assert main(["what-if", "ieee14", "--branch", "3", "open", "--out", case]) == 2
    assert "--branch 3: write 'open' as NAME=VALUE" in capsys.readouterr().err


def test_the_manuals_examples_run(owner, study, tmp_path, monkeypatch, capsys):
    manual = (ROOT / "docs" / "what-if.md").read_text()
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", manual, re.DOTALL))
    body = json.loads(examples["json"])
    assert what_if(owner, study, *body.pop("changes"), **body).status == "succeeded"
    monkeypatch.chdir(tmp_path)
    assert {main(shlex.split(line)[1:]) for line in examples["sh"].splitlines()} == {0}
    assert "branches: 20 different" in capsys.readouterr().out


def test_the_command_line_reads_measurements_as_it_is_told(tmp_path, capsys):
    scada = tmp_path / "scada.csv"
    scada.write_text("id,type,bus,value,sigma\nload,p,4,47800,1000\n")
    command = ["what-if", "ieee14", "--branch", "3", "state=open", "--out", str(tmp_path)]
    assert main([*command, str(scada), "--read", "units.p=kW", "--read", "injections=load"]) == 0
    network, meters = capsys.readouterr().out.splitlines()
    assert se.read_measurements(meters, se.read_network(network)).values == pytest.approx([-0.478])
    assert main([*command, "--tag-map", "tags.csv"]) == 2
    assert "they need a measurement file" in capsys.readouterr().err
