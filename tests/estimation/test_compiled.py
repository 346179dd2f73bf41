"""Compiled kernels are kept for as long as they are right, and work where they cannot be kept."""

import os
import shutil
import subprocess
import sys

import pytest

from estimation import warmup
from estimation.compiled import cache_mark
from tests.support.processes import ROOT
from tests.support.sweeps import sampled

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


KERNEL = """
from estimation.compiled import kernel
from estimation.limits import LIMIT

@kernel
def limit():
    return LIMIT
"""
CALL = """
from estimation.example import limit
print(limit(), "loaded" if limit.stats.cache_hits else "compiled")
"""


@pytest.fixture
def small_engine(tmp_path):
    """The engine's decorator and one kernel, whose constant comes through two plain modules."""
    package = tmp_path / "estimation"
    package.mkdir()
    for file in (ROOT / "estimation").glob("*.py"):
        shutil.copy(file, package)
    (package / "example.py").write_text(KERNEL)
    (package / "limits.py").write_text("from estimation.base import BASE\nLIMIT = 2 * BASE")
    (package / "base.py").write_text("BASE = 1")
    return package


def call_kernel(package, first=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": ""}
    command = [sys.executable, "-B", "-c", first + CALL]
    done = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


def test_a_kernel_is_compiled_again_only_when_something_that_it_imports_changes(small_engine):
    assert call_kernel(small_engine) == ("2 compiled", "")
    (small_engine / "unrelated.py").write_text("BASE = 3")
    assert call_kernel(small_engine) == ("2 loaded", "")
    (small_engine / "base.py").write_text("BASE = 4")
    assert call_kernel(small_engine) == ("8 compiled", "")


# Each takes away one private member, as a later numba might.
LOSSES = {
    "FunctionCache": "import numba.core.ccallback; del caching.FunctionCache",
    "_source_stamp": "caching.IndexDataCacheFile.__init__ = lambda self, **arguments: None",
    "_load_overload": "del caching.Cache._load_overload",
    "_guard_against_spurious_io_errors": "del caching.Cache._guard_against_spurious_io_errors",
    "the arguments of Cache": "caching.Cache.__init__ = lambda self, function, more: None",
}


@pytest.mark.parametrize("member", sampled(LOSSES, ["_source_stamp"]))
def test_without_a_private_member_of_numba_the_kernels_run_after_one_warning(small_engine, member):
    first = f"""
from numba.core import caching
{LOSSES[member]}
from estimation.compiled import cache_mark, kernel
assert cache_mark() is None
kernel(cache_mark)
"""
    output, warning = call_kernel(small_engine, first)
    assert output == "2 compiled"
    assert warning.count("cannot be kept with numba") == 1
    assert not list(small_engine.rglob("*.nbi"))
