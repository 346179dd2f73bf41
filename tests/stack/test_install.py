"""Installed copies, used from outside the checkout."""

import ast
import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.processes import ROOT, Api, Installation, fetch

PACKAGES = ("estimation", "sestudio", "frontend")
OFFLINE = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index")


def run(*command, cwd):
    subprocess.run(list(map(str, command)), cwd=cwd, check=True)


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for folder in (*PACKAGES, "docs"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(folder, requirement):
    """Into a new environment, which borrows this one's dependencies and compiled kernels."""
    home = folder / "environment"
    venv.create(home)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    run(home / "bin" / "python", "-m", "pip", "install", *OFFLINE, requirement, cwd=folder)
    for kernel in (ROOT / "estimation").rglob("*.nb[ic]"):
        shutil.copy(kernel, site / kernel.relative_to(ROOT))
    manual = {"manual/docs" / path for path in shipped(ROOT / "docs")}
    for package in PACKAGES:
        added = manual if package == "frontend" else set()
        assert shipped(site / package) == shipped(ROOT / package) | added
    return Installation(folder, [str(home / "bin" / "sestudio")])


def shipped(package):
    files = (path for path in package.rglob("*") if path.is_file())
    return {path.relative_to(package) for path in files if "__pycache__" not in path.parts}


def test_a_wheel_serves_pages_and_runs_studies(tmp_path, source):
    pack = "from setuptools.build_meta import build_sdist; build_sdist('..')"
    run(sys.executable, "-c", pack, cwd=source)
    shutil.rmtree(source)
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, *tmp_path.glob("*.tar.gz"), cwd=tmp_path)
    studio = install(tmp_path, next(tmp_path.glob("sestudio-*.whl")))
    with studio.serving() as server:
        page = fetch(server.links[1]).decode()
        assert "Create the first account" in page
        for asset in [*re.findall(r'"(/static/[^"]+)"', page), "/static/plotly/plotly.min.js"]:
            assert fetch(server.address + asset)
        manual = fetch(f"{server.address}/manual/getting-started/").decode()
        assert fetch(server.address + re.findall(r'<img src="(/manual/[^"]+)"', manual)[0])
        api = Api(server, studio.token())
        assert api.result(api.submit(api.simulated_case()))["summary"]["status"] == "converged"


def test_a_git_url_gives_the_command_and_its_examples(tmp_path, source):
    if not shutil.which("git"):
        pytest.skip("git is missing: install the package git")
    run("git", "init", "--quiet", cwd=source)
    run("git", "add", ".", cwd=source)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=0")
    run("git", *author, "commit", "--quiet", "--message=All", cwd=source)
    done = install(tmp_path, f"git+{source.as_uri()}").run("estimate", "ieee14", "--json")
    assert json.loads(done.stdout)["summary"]["status"] == "converged"


def declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    return {canonicalize_name(r.name): r for r in map(Requirement, project["dependencies"])}


def test_every_import_is_a_declared_dependency():
    imported = set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    homes = packages_distributions()
    foreign = imported - {*sys.stdlib_module_names, *PACKAGES, "llvmlite"}  # a part of numba
    undeclared = {m for m in foreign if not declared().keys() & map(canonicalize_name, homes[m])}
    assert not undeclared


def test_requirements_pin_every_declared_dependency():
    pins = map(Requirement, (ROOT / "requirements.txt").read_text().splitlines())
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    for name, wanted in declared().items():
        assert versions[name] in wanted.specifier, f"{name}: run `make lock`"
