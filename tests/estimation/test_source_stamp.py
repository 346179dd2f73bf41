"""A kernel's stamp changes with every file that it can depend on, and with no other."""

import ast
from pathlib import Path

import pytest

from estimation.source_stamp import Package
from tests.support.processes import ROOT

KERNELS = "grid.solver.kernels"
PACKAGES = {"__init__.py": "", "solver/__init__.py": "", "data/__init__.py": ""}


def stamp(folder, files):
    for name, source in (PACKAGES | files).items():
        (folder / "grid" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "grid" / name).write_text(source)
    return Package(str(folder / "grid")).stamp(KERNELS)


@pytest.mark.parametrize(
    "statement",
    [
        "from grid.data.limits import LIMIT",
        "from grid.data.limits import *",
        "from grid.data import limits",
        "from grid.data import other, limits as bounds",
        "from grid.data import (\n    other,  # (unused)\n    limits,\n)",
        "from grid.data import other, \\\n    limits",
        "import grid.data.limits",
        "import os, grid.data.limits as limits",
        "from ..data.limits import LIMIT",
        "from ..data import limits",
        "from . import near",
        "from .near import LIMIT",
        "from grid.far import LIMIT",
        "from grid.exported import LIMIT",
        "def limit():\n    from grid.data.limits import LIMIT",
        "limits = importlib.import_module(name)",
    ],
)
def test_the_stamp_follows_every_form_of_import(tmp_path, statement):
    files = {
        "solver/kernels.py": statement,
        "solver/near.py": "from grid.data.limits import LIMIT\nfrom grid.solver import kernels",
        "far.py": "from grid.solver.near import LIMIT",
        "exported/__init__.py": "from .inner import LIMIT",
        "exported/inner.py": "from ..far import LIMIT",
    }
    stamps = {stamp(tmp_path, files | {"data/limits.py": f"LIMIT = {n}"}) for n in (1, 2)}
    assert len(stamps) == 2


def test_a_module_that_is_not_imported_leaves_the_stamp_alone(tmp_path):
    files = {"solver/kernels.py": "from grid.data import limits", "data/limits.py": "LIMIT = 1"}
    caller = {"data/caller.py": "from grid.solver import kernels"}
    assert stamp(tmp_path, files) == stamp(tmp_path, files | caller)


def test_no_import_of_the_engine_escapes_the_pattern():
    engine = Package(str(ROOT / "estimation"))
    assert len(engine.files) == len(list((ROOT / "estimation").rglob("*.py")))
    for module, file in engine.files.items():
        parsed = set()
        for node in ast.walk(ast.parse(Path(file).read_text("utf-8"))):
            if isinstance(node, ast.Import):
                parsed |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parsed |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        assert parsed & engine.files.keys() <= engine.dependencies(module), module


def test_the_linear_algebra_is_not_compiled_again_for_a_change_in_another_package():
    needed = Package(str(ROOT / "estimation")).dependencies("estimation.linalg.ldl")
    assert "estimation.linalg.simd" in needed
    assert {name.split(".")[1] for name in needed if name.count(".") > 1} == {"linalg"}
