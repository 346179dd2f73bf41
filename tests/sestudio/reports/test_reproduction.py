"""The code that reproduces a study is run, on the files that it names."""

import ast
import json
import random
import subprocess

import pytest
from django.test import RequestFactory
from django.urls import reverse

import estimation as se
from estimation.formats.measurements.reading_choices import ReadingChoices
from sestudio.cases import store, tag_maps
from sestudio.cases.choices import Reading
from sestudio.cli.main import main
from sestudio.reports.documents.quoting import python_literal, shell_word
from sestudio.reports.documents.stored import Reproduction
from sestudio.studies import queue
from sestudio.studies.corrections import correct_and_rerun
from sestudio.studies.models import Study
from tests.support.network_files import pandapower_tables
from tests.support.studio import api_of, browser_of, call, finish


def words_given(code):
    """The arguments that each `sestudio` command gets from a real shell."""
    script = f"sestudio() {{ printf '%s\\0' \"$@\" ''; }}\n{code}"
    output = subprocess.check_output(["sh", "-ec", script]).decode()
    return [command.split("\0") for command in output.split("\0\0")[:-1]]


@pytest.fixture
def reproduce(owner, tmp_path, monkeypatch, capsys):
    """Checks that both snippets give the study's voltages, and returns its `Reproduction`."""
    monkeypatch.chdir(tmp_path)

    def run(study, tolerance=0.0):
        found = Reproduction(finish(study), RequestFactory().get("/"))
        for file in found.files:
            response = browser_of(owner).get(reverse(file.route, args=[file.pk]))
            (tmp_path / file.name).write_bytes(response.content)
        python, shell, _ = found.snippets
        exec(python.code, names := {})
        *before, last = words_given(shell.code)
        assert all(main(words) == 0 for words in before)
        capsys.readouterr()
        assert main([*last, "--json"]) == 0
        expected = study.load_table("buses")["vm_pu"]
        by_shell = json.loads(capsys.readouterr().out)
        for report, close in ((names["report"].to_dict(), tolerance), (by_shell, 1e-12)):
            assert report["summary"]["verdict"] == study.summary["verdict"]
            rows = report["tables"]["buses"]
            assert [row["vm_pu"] for row in rows] == pytest.approx(expected, rel=0, abs=close)
        return found

    return run


def test_an_example_with_simulated_readings_needs_no_file(reproduce, owner, team):
    network = store.add_example(owner, team, "ieee14")
    readings = store.simulate_measurements(owner, network, {"seed": 3, "pmus": [2, 6]})
    found = reproduce(queue.submit(owner, "estimate", network, readings, {"method": "huber"}))
    assert found.files == []
    assert 'se.study("estimate", network, measurements, method="huber")' in found.snippets[0].code


def test_an_examples_default_readings_are_one_short_command(reproduce, owner, team):
    network = store.add_example(owner, team, "ieee14")
    readings = store.simulate_measurements(owner, network, {})
    found = reproduce(queue.submit(owner, "estimate", network, readings, {}))
    assert found.snippets[1].code == "sestudio study estimate ieee14"


def test_an_edited_example_is_not_taken_for_the_example(reproduce, owner, team):
    network = store.add_example(owner, team, "ieee14")
    readings = store.simulate_measurements(owner, network, {})
    first = finish(queue.submit(owner, "estimate", network, readings, {}))
    changes = [
        {"kind": "branch", "id": 3, "x_pu": 0.21},
        {"kind": "meter", "id": "P 2-3", "enabled": False},
        {"kind": "pmu", "id": 9, "seed": 1},
    ]
    edited = call(api_of(owner), f"POST studies/{first.pk}/what-if/", changes=changes).json()
    found = reproduce(Study.objects.get(pk=edited["id"]), tolerance=1e-12)
    assert [file.route for file in found.files] == ["network-workbook", "measurement-set-file"]


def test_awkward_names_choices_and_options_are_quoted(reproduce, owner, team, case14):
    network = store.upload_network(owner, team, store.Upload("-it's $HOME `x`.m", case14))
    text = se.write_measurements(se.simulate(network.load()), network.load())
    title = 'a "b" = \\$(c)'
    upload = store.Upload("a b;é.csv", text.replace("value", '"a ""b"" = \\$(c)"', 1).encode())
    how = Reading(ReadingChoices(columns={title: "value"}, decimal="point"))
    readings = store.upload_measurements(owner, network, upload, how=how)
    options = {"method": "multi-area", "areas": "1-5:o'%s\\n\r\n6-14:$PATH"}
    reproduce(queue.submit(owner, "estimate", network, readings, options))


def test_an_export_is_read_through_its_tag_map(reproduce, owner, network):
    rows = [f"V{bus},vm,{bus},0.01\nA{bus},va,{bus},0.1" for bus in range(1, 15)]
    tags = store.Upload("tags.csv", "\n".join(["tag,type,bus,sigma", *rows]).encode())
    heading = ",".join(f"V{bus},A{bus}" for bus in range(1, 15))
    export = store.Upload("pmus.csv", f"time,{heading}\n1{',1.01,0' * 14}".encode())
    how = Reading(tag_map=tag_maps.add(network, tags.source))
    readings = store.upload_measurements(owner, network, export, how=how)
    found = reproduce(queue.submit(owner, "estimate", network, readings, {}))
    assert [file.name for file in found.files] == ["case14.m", "pmus.csv", "tags.csv"]


def test_a_corrected_case_is_exported(reproduce, owner, diagnosis):
    rerun = correct_and_rerun(owner, diagnosis, None)
    study = queue.submit(owner, "estimate", rerun.network, rerun.measurement_set, {})
    reproduce(study, tolerance=1e-12)


def test_a_file_with_readings_inside_is_not_given_to_a_study_that_had_none(owner, team):
    upload = store.Upload("grid.json", json.dumps(pandapower_tables()).encode())
    network = store.upload_network(owner, team, upload)
    for kind, name in (("placement", "grid.xlsx"), ("power-flow", "grid.json")):
        found = Reproduction(
            queue.submit(owner, kind, network, None, {}), RequestFactory().get("/")
        )
        assert found.snippets[1].code == f"sestudio study {kind} {name}"


def test_any_text_survives_both_quotings():
    draw = random.Random(0)
    letters = "a -'\"\\$`%!#&;*~\n\r\t\x1b\x7f\u202eé😀"
    texts = ["".join(draw.choices(letters, k=draw.randrange(8))) + "z" for _ in range(200)]
    for quote in (shell_word, python_literal):
        assert all(quote(text).isprintable() for text in texts)
    assert [ast.literal_eval(python_literal(text)) for text in texts] == texts
    assert words_given(" ".join(["sestudio", *map(shell_word, texts)])) == [texts]
