"""Where compiled kernels are kept, when the installation itself cannot be written to."""

import os
import shutil
import subprocess
import sys

import pytest

from estimation import warmup
from estimation.compiled import cache_mark
from tests.support.processes import ROOT

PROGRAM = """
import numpy as np
from estimation.linalg.pattern import _factor_columns as kernel
assert kernel(np.array([0, 0, 1]), np.array([0]))[0].tolist() == [0, 2, 3]
print("loaded" if kernel.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run_read_only(tmp_path):
    """A file stands where each cache folder would be made, which stops even root."""
    package = tmp_path / "estimation"
    shutil.copytree(ROOT / "estimation", package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()

    def run(home):
        environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
        environment |= {"NUMBA_CACHE_DIR": "", "PYTHONPATH": ""}
        command = [sys.executable, "-c", PROGRAM]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr

    return run


def test_a_read_only_installation_compiles_once(run_read_only, tmp_path):
    assert [run_read_only(tmp_path / "home") for _ in range(2)] == [
        ("compiled", ""),
        ("loaded", ""),
    ]


def test_with_nowhere_to_keep_them_the_kernels_run_after_one_warning(run_read_only, tmp_path):
    (tmp_path / "home").touch()
    output, warning = run_read_only(tmp_path / "home")
    assert output == "compiled"
    assert warning.count("Set NUMBA_CACHE_DIR") == 1


def test_only_a_finished_warm_up_of_the_same_code_counts(monkeypatch, tmp_path):
    file, text = tmp_path / "kernels.ready", cache_mark()[1]
    monkeypatch.setattr(warmup, "cache_mark", lambda: (file, text))
    assert not warmup.are_compiled()
    warmup.compile_kernels(lambda *_: None)
    assert warmup.are_compiled()
    monkeypatch.setattr("numba.__version__", "another")
    text = cache_mark()[1]
    assert not warmup.are_compiled()
