"""The examples of docs/api.md against a real server, and a case carried from it to another."""

import csv
import os
import re
import shutil
import subprocess
import sys
from zipfile import ZipFile

import pytest

from tests.support.processes import ROOT, Installation, fetch


def example(language):
    manual = (ROOT / "docs" / "api.md").read_text()
    (text,) = re.findall(f"```{language}\n(.*?)```", manual, re.DOTALL)
    return text


def test_the_api_examples_run_and_their_case_imports_elsewhere(tmp_path, matpower_data):
    if not shutil.which("curl"):
        pytest.skip("curl is missing: install the package curl")
    shutil.copy(matpower_data / "case118.m", tmp_path)
    studio = Installation(tmp_path)
    studio.run("simulate", "case118.m", "--out", "scada.csv")
    with studio.serving() as server:
        names = {"SERVER": server.address, "TOKEN": studio.token(), "no_proxy": "*"}
        by_curl, by_python = (
            subprocess.check_output(
                command, cwd=tmp_path, env=os.environ | names, text=True, timeout=90
            )
            for command in (["sh", "-ec", example("sh")], [sys.executable, "-c", example("python")])
        )
        verdict, highest, link = by_python.splitlines()
        assert verdict in fetch(link).decode()
    voltages = {row["bus"]: float(row["vm_pu"]) for row in csv.DictReader(by_curl.splitlines())}
    assert voltages["76"] == pytest.approx(0.943, abs=0.005)
    assert highest.endswith("bus 8")

    other = Installation(tmp_path, SESTUDIO_DATA_DIR=str(tmp_path / "other"))
    other.token()
    imported = other.run("import-case", "ieee14.sestudio", "ada").stdout.strip()
    assert other.run("export-case", imported, "again.sestudio").returncode == 0
    with (
        ZipFile(tmp_path / "ieee14.sestudio") as first,
        ZipFile(tmp_path / "again.sestudio") as again,
    ):
        assert [first.read(n) for n in first.namelist()] == [
            again.read(n) for n in again.namelist()
        ]
