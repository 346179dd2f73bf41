"""What the code imports, what the project declares, and what it pins."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions, version

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.support.processes import ROOT

PACKAGES = ("estimation", "sestudio", "frontend")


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


def test_a_library_whose_private_members_are_used_is_held_to_its_tested_minor_version():
    for name in ("numba", "plotly"):
        major, minor = Version(version(name)).release[:2]
        assert f"{major}.{minor + 1}" not in declared()[name].specifier
