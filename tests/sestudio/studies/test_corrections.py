"""Saving a diagnosis's corrections: in the browser, through the API and from the command line."""

import json

import numpy as np
import pytest

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cli.corrections import corrected_files
from sestudio.cli.main import main
from sestudio.studies.models import Study
from tests.support.studio import api_of, browser_of, faulty_files, finish

REACTANCE, METER, SHUNT = 1, 2, 3


def correct(user, study, **body):
    address = f"/api/v1/studies/{study.pk}/corrections/"
    return api_of(user).post(address, body, content_type="application/json")


def test_named_suspects_go_into_a_version_that_names_its_parent(editor, diagnosis):
    response = correct(editor, diagnosis)
    assert response.status_code == 202
    rerun = finish(Study.objects.get(pk=response.json()["id"]))
    assert (rerun.network.parent, rerun.network.name) == (diagnosis.network, "grid (corrected)")
    assert rerun.measurement_set.parent == diagnosis.measurement_set
    assert (rerun.summary["errors_found"], rerun.summary["errors_tied"]) == (1, 1)
    assert diagnosis.network.load().branches.x[2] == 0.29797
    file = api_of(editor).get(f"/api/v1/networks/{rerun.network_id}/file/").content
    assert se.read_network(file, name="a.m").branches.x[2] == pytest.approx(0.19797, rel=0.01)

    last = Study.objects.get(pk=correct(editor, rerun, suspects=[2]).json()["id"])
    assert (finish(last).summary["outcome"], last.network.name) == ("good", "grid (corrected 2)")


def test_correcting_a_meter_alone_keeps_the_network(owner, diagnosis):
    rerun = Study.objects.get(pk=correct(owner, diagnosis, suspects=[METER]).json()["id"])
    readings = rerun.measurement_set.load()
    assert (rerun.network, rerun.measurement_set.name) == (diagnosis.network, "scada (corrected)")
    assert readings.ids[np.isnan(readings.values)].tolist() == ["Q 9"]


@pytest.mark.parametrize(
    ("ranks", "cause"),
    [([], "none is chosen"), ([99], "no correction for rank 99"), ([METER, SHUNT], "only one")],
)
def test_a_bad_choice_is_refused_and_stores_nothing(owner, diagnosis, ranks, cause):
    response = correct(owner, diagnosis, suspects=ranks)
    assert response.status_code == 400
    assert cause in response.json()["problems"][0]["cause"]
    assert [kind.objects.count() for kind in (StoredNetwork, StoredMeasurementSet, Study)] == [
        1
    ] * 3


def test_other_studies_have_nothing_to_correct(owner, study):
    assert "no correction" in correct(owner, study).json()["problems"][0]["cause"]


def test_the_page_offers_the_corrections_to_those_who_may_edit(owner, viewer, diagnosis):
    address, browser = f"/studies/{diagnosis.pk}/", browser_of(owner)
    assert "Save corrections" not in browser_of(viewer).get(address).text
    assert "Set x 2-3 to 0.19" in browser.get(address).text
    for rank in ("", "first"):
        assert browser.post(f"{address}corrections/", {"error-1": rank}).status_code == 400
    browser.post(f"{address}corrections/", {"error-1": REACTANCE, "error-2": SHUNT})
    rerun = finish(Study.objects.exclude(pk=diagnosis.pk).get())
    assert rerun.summary["outcome"] == "good"
    assert "as a version of" in browser.get(f"/networks/{rerun.network_id}/").text
    assert browser.get(f"/studies/{rerun.pk}/").status_code == 200


def test_the_command_line_writes_files_that_then_fit(case14, tmp_path, capsys):
    files = [tmp_path / "grid.m", tmp_path / "scada.csv"]
    for path, content in zip(files, faulty_files(case14), strict=True):
        path.write_bytes(content)
    choice = ["--correct", str(REACTANCE), "--correct", str(SHUNT)]
    assert main(["study", "diagnose", *map(str, files), *choice]) == 2
    assert main(["study", "diagnose", *map(str, files), *choice, "--out", str(tmp_path)]) == 0
    capsys.readouterr()
    written = [
        str(tmp_path / name) for name in ("corrected_network.m", "corrected_measurements.csv")
    ]
    assert main(["study", "diagnose", *written, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["summary"]["outcome"] == "good"


def test_a_network_that_matpower_cannot_hold_is_written_as_a_workbook():
    truth = se.load_example("ieee14")
    wrong = truth.replace(branches=truth.branches.edit(2, x=0.4, g_from=1e-4))
    case = Case(wrong, se.simulate(truth))
    files, warnings = corrected_files(case, run_study("diagnose", case, {}), None)
    assert se.read_network(files["corrected_network.xlsx"]).branches.g_from[2] == 1e-4
    assert "branch 3: a MATPOWER case cannot hold" in warnings[0]
