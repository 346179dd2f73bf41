import subprocess
import sys

import pytest

import estimation as se
from benchmarks.peers import PowerGridModelPeer
from tests.conftest import ROOT
from tests.support.sweeps import exhaustive


@pytest.mark.parametrize("case", ["case118", exhaustive("case9241pegase")])
@pytest.mark.parametrize("method", ["auto", "gauss-newton"])
def test_the_estimate_equals_newton_raphson(matpower_data, case, method):
    network = se.read_network(matpower_data / f"{case}.m")
    measurements = se.simulate(network, seed=3)
    peer = PowerGridModelPeer(network, measurements)
    ours = se.estimate(network, measurements, method=method)
    assert abs(ours.voltage - peer.voltage(peer.solve())).max() < 1e-7


STUDY = """
import re, sys
from pathlib import Path
import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study

network = se.read_network(sys.argv[1])
report = run_study("estimate", Case(network, se.simulate(network)), {})
assert report.summary["status"] == "converged" and report.summary["condition_number"] > 0
print(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from Linux's /proc")
@pytest.mark.exhaustive
def test_9241_buses_with_all_statistics_fit_in_500_mb(matpower_data):
    command = [sys.executable, "-c", STUDY, matpower_data / "case9241pegase.m"]
    peak_kb = int(subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout)
    assert peak_kb < 500_000
