"""An installed copy, used from outside the checkout, and the examples of docs/api.md against it."""

import csv
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest

from sestudio.cli.main import main
from sestudio.sharing.importing import import_case
from sestudio.teams import access, accounts
from tests.support.case_files import exported
from tests.support.processes import ROOT, START_SECONDS, Installation, fetch

PACKAGES = ("estimation", "sestudio", "frontend")
OFFLINE = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index")


def run(*command, cwd):
    subprocess.run(list(map(str, command)), cwd=cwd, check=True)


def files_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {file.relative_to(folder).as_posix() for file in files}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy to build from and compare with, since the checkout may change meanwhile."""
    copy = tmp_path_factory.mktemp("source")
    for folder in (*PACKAGES, "docs"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def build_wheel(source, requirement, folder):
    """It must hold every file of the packages, the manual, and nothing else."""
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, requirement, cwd=folder)
    wheel = next(folder.glob("sestudio-*.whl"))
    wanted = {f"{package}/{name}" for package in PACKAGES for name in files_in(source / package)}
    wanted |= {f"frontend/manual/docs/{name}" for name in files_in(source / "docs")}
    with ZipFile(wheel) as built:
        assert {name for name in built.namelist() if ".dist-info/" not in name} == wanted
    return wheel


@pytest.fixture(scope="module")
def installed(source, tmp_path_factory):
    """In a new environment, which borrows this one's dependencies and compiled kernels."""
    folder = tmp_path_factory.mktemp("installed")
    pack = f"from setuptools.build_meta import build_sdist; build_sdist({str(folder)!r})"
    run(sys.executable, "-B", "-c", pack, cwd=source)
    wheel = build_wheel(source, next(folder.glob("*.tar.gz")), folder)
    home = folder / "environment"
    venv.create(home)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    pip = (home / "bin" / "python", "-m", "pip")
    run(*pip, "install", *OFFLINE, wheel, cwd=folder)
    others = shutil.ignore_patterns("*.pyc", "*.tmp.*")
    for cache in (ROOT / "estimation").rglob("__pycache__"):
        shutil.copytree(cache, site / cache.relative_to(ROOT), ignore=others, dirs_exist_ok=True)
    return Installation(folder, [str(home / "bin" / "sestudio")])


@pytest.fixture(scope="module")
def server(installed):
    with installed.serving() as process:
        yield process


def test_a_wheel_serves_pages_with_their_files(server):
    page = fetch(server.links[1]).decode()
    assert "Create the first account" in page
    for asset in [*re.findall(r'"(/static/[^"]+)"', page), "/static/plotly/plotly.min.js"]:
        assert fetch(server.address + asset)
    manual = fetch(f"{server.address}/manual/getting-started/").decode()
    assert fetch(server.address + re.findall(r'<img src="(/manual/[^"]+)"', manual)[0])


@pytest.mark.exhaustive
def test_a_git_url_gives_the_same_files(source, tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is missing: install the package git")
    run("git", "init", "--quiet", cwd=source)
    run("git", "add", ".", cwd=source)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=0")
    run("git", *author, "commit", "--quiet", "--message=All", cwd=source)
    assert build_wheel(source, f"git+{source.as_uri()}", tmp_path).is_file()


def example(language):
    manual = (ROOT / "docs" / "api.md").read_text()
    (text,) = re.findall(f"```{language}\n(.*?)```", manual, re.DOTALL)
    return text


def test_the_api_examples_run_and_their_case_imports_elsewhere(
    installed, server, db, tmp_path, matpower_data
):
    if not shutil.which("curl"):
        pytest.skip("curl is missing: install the package curl")
    network = shutil.copy(matpower_data / "case118.m", tmp_path)
    assert main(["simulate", str(network), "--out", str(tmp_path / "scada.csv")]) == 0
    names = os.environ | {"SERVER": server.address, "TOKEN": installed.token(), "no_proxy": "*"}
    by_curl, by_python = (
        subprocess.check_output(command, cwd=tmp_path, env=names, text=True, timeout=START_SECONDS)
        for command in (["sh", "-ec", example("sh")], [sys.executable, "-c", example("python")])
    )
    voltages = {row["bus"]: float(row["vm_pu"]) for row in csv.DictReader(by_curl.splitlines())}
    assert voltages["76"] == pytest.approx(0.943, abs=0.005)
    verdict, highest, link = by_python.splitlines()
    assert verdict in fetch(link).decode()
    assert highest.endswith("bus 8")

    user = accounts.find_or_create_user("ada")
    with (tmp_path / "ieee14.sestudio").open("rb") as file:
        imported = import_case(user, access.personal_team(user), file, "ieee14.sestudio")
        with ZipFile(file) as first, ZipFile(io.BytesIO(exported(imported))) as again:
            assert [*map(first.read, first.namelist())] == [*map(again.read, again.namelist())]
