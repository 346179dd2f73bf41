import json
import re

import pytest

from estimation.examples.catalogue import EXAMPLES
from estimation.options import as_text
from estimation.studies.registry import KINDS
from sestudio.cli.main import main
from sestudio.presentation.option_specs import option_specs, read_options
from tests.support.processes import Installation
from tests.support.studio import BAD_MEASUREMENTS, SweepOptions


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


def imported_by(folder, *arguments):
    studio = Installation(folder, PYTHONPROFILEIMPORTTIME="1")
    done = studio.run(*arguments)
    assert done.returncode == 0
    assert not studio.data.exists()
    return set(re.findall(r"\| +(\w+)", done.stderr))


def test_help_loads_no_library(tmp_path):
    modules = imported_by(tmp_path, "--help")
    assert "argparse" in modules
    assert not modules & {"numpy", "pydantic", "django"}


def test_a_study_loads_no_web_framework_and_nothing_for_reports(tmp_path):
    modules = imported_by(tmp_path, "study", "power-flow", "ieee14")
    assert "numpy" in modules
    assert not modules & {"django", "celery", "jinja2", "xlsxwriter"}


def test_json_is_the_report_alone(command, matpower_data):
    status, out, err = command("study", "power-flow", matpower_data / "case118.m", "--json")
    report = json.loads(out)
    assert (status, err, list(report)) == (0, "", ["kind", "summary", "tables", "warnings"])
    assert report["summary"]["losses_mw"] == pytest.approx(132.863, abs=1e-3)


def test_an_example_without_measurements_says_that_they_are_simulated(command):
    status, out, _ = command("estimate", "ieee14")
    assert status == 0
    assert "they were simulated" in " ".join(out.split())
    assert re.search(r"^ +1 .* 1\.0[56]\d\d ", out, re.MULTILINE)


def test_simulated_measurements_feed_an_estimate_whose_tables_are_written(command, tmp_path):
    scada, out = tmp_path / "scada.csv", tmp_path / "new" / "folder"
    assert command("simulate", "ieee14", "--set", "noise=false", "--out", scada)[0] == 0
    assert command("estimate", "ieee14", "--out", out, scada)[0] == 0
    report = json.loads((out / "report.json").read_text())
    assert report["summary"]["objective"] < 1e-9
    for name, rows in report["tables"].items():
        assert len((out / f"{name}.csv").read_text().splitlines()) == len(rows) + 1


def test_no_estimate_is_status_1_with_a_report_that_says_why(command):
    settings = ("--set", "method=gauss-newton", "--set", "max_iterations=1")
    status, out, _ = command("estimate", "ieee14", *settings, "--json")
    assert (status, json.loads(out)["summary"]["status"]) == (1, "diverged")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("estimate nowhere.m", "no such file or example"),
        ("estimate ieee14 nowhere.csv", "nowhere.csv: there is no such file"),
        ("estimate case.m", "needs a measurement file"),
        ("estimate case.m bad.csv", "bad.csv, row 5, column sigma"),
        ("estimate ieee14 --set tolerance", "NAME=VALUE"),
        ("estimate ieee14 --set tolerance=tight", "option tolerance"),
        ("estimate ieee14 --set colour=red", "no such option"),
        ("estimate ieee14 --out case.m", "cannot write there"),
        ("study guess ieee14", "no such study"),
        ("simulate ieee14 --set pmus=1,99", "99"),
    ],
)
def test_bad_input_is_status_2(command, tmp_path, monkeypatch, case14, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.m").write_bytes(case14)
    (tmp_path / "bad.csv").write_bytes(BAD_MEASUREMENTS)
    status, out, err = command(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err


def test_the_listings_name_every_example_kind_and_option(command):
    assert all(name in command("examples")[1] for name in EXAMPLES)
    kinds = command("kinds")[1]
    for name, kind in KINDS.items():
        options = command("kinds", name)[1]
        assert name in kinds
        assert all(f"{option}=" in options for option in kind.options.model_fields)


def test_options_of_every_shape_are_read_from_text():
    texts = {"loads": "0, 60,120", "methods": "b,c", "errors": "5", "redundancy": "2", "budget": ""}
    parsed = SweepOptions.parse(read_options(SweepOptions, texts | {"careful": "no"}))
    assert parsed == SweepOptions(
        loads=[0, 60, 120], methods=["b", "c"], errors=5, redundancy=2, careful=False
    )


@pytest.mark.parametrize("model", [SweepOptions, *(kind.options for kind in KINDS.values())])
def test_every_default_reads_back_from_its_text(model):
    texts = {name: as_text(spec.default) for name, spec in option_specs(model).items()}
    assert model.parse(read_options(model, texts)) == model()


def test_a_flag_cannot_be_abbreviated(command):
    with pytest.raises(SystemExit, match="2"):
        command("estimate", "ieee14", "--js")
