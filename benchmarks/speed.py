"""Times sestudio beside power-grid-model's Newton-Raphson and pandapower.

    python -m benchmarks.speed [--only TABLE ...] [CASE ...]

Each CASE is a MATPOWER case name. Everything runs on one thread and in turns, the answers are
checked against each other first, and the medians are printed.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from power_grid_model.errors import PowerGridError

import estimation as se
from benchmarks.pandapower_peer import PandapowerPeer
from benchmarks.peers import PowerGridModelPeer
from benchmarks.timing import case_path, draws, median_seconds, on_fresh_readings, print_table
from estimation.arrays import Complexes
from estimation.measurements.measurement_set import NO_BRANCH

CASES = [
    "case14", "case118", "case1354pegase", "case2869pegase", "case9241pegase",
    "case_ACTIVSg25k", "case_ACTIVSg70k",
]  # fmt: skip
_BATCH_CASES = ("case118", "case1354pegase")
# pandapower's dense matrices outgrow the memory on larger ones.
_PANDAPOWER_CASES = ("case14", "case118", "case1354pegase", "case2869pegase")
_AGREEMENT = 1e-7


@cache
def problem(case: str) -> tuple[se.Network, se.MeasurementSet, se.MeasurementSet]:
    """The network, and its default meters without noise and with it."""
    network = se.read_network(case_path(case))
    exact = se.simulate(network, noise=False)
    return network, exact, exact.replace(values=draws(exact, 1, seed=0)[0])


def require_agreement(case: str, ours: Complexes, theirs: Complexes) -> None:
    if not (difference := np.abs(ours - theirs).max()) < _AGREEMENT:
        raise SystemExit(f"{case}: the estimates differ by {difference:.1e} pu")


def against(ours: float, theirs: float) -> list[str]:
    return [milliseconds(ours), milliseconds(theirs), f"{theirs / ours:.1f}"]


def milliseconds(seconds: float) -> str:
    return f"{float(f'{1e3 * seconds:.3g}'):,g}"


def single(case: str) -> list[str]:
    network, exact, noisy = problem(case)
    ours, peer = se.Estimator(network, noisy), PowerGridModelPeer(network, noisy)
    repeated = on_fresh_readings(ours.solve, exact)
    tasks = [repeated, lambda: se.estimate(network, noisy)]
    try:
        require_agreement(case, ours.solve().voltage, peer.voltage(peer.solve()))
    except PowerGridError:
        return [case] + [c for t in median_seconds(*tasks) for c in (milliseconds(t), "fails", "")]
    again = median_seconds(tasks[0], peer.solve)
    first = median_seconds(tasks[1], lambda: peer.solve(peer.prepare()))
    return [case, *against(*again), *against(*first)]


def batch(case: str) -> list[str]:
    network, exact, noisy = problem(case)
    ours, peer = se.Estimator(network, noisy), PowerGridModelPeer(network, noisy)
    values = draws(exact, 1000)
    many, update = ours.solve_many(values), peer.snapshots(values)
    voltage = many.vm_pu * np.exp(1j * np.radians(many.va_deg))
    require_agreement(case, voltage, peer.voltage(peer.solve(update=update)))
    tasks = (lambda: ours.solve_many(values), lambda: peer.solve(update=update))
    return [case, *against(*median_seconds(*tasks, least=3))]


def pandapower(case: str) -> list[str]:
    peer = PandapowerPeer(case)
    network, measurements = peer.network, peer.measurements
    require_agreement(case, se.estimate(network, measurements).voltage, peer.solve())
    tasks = (lambda: se.estimate(network, measurements), peer.solve)
    return [case, *against(*median_seconds(*tasks, least=3))]


def with_statistics(result: se.Estimate) -> object:
    return result.vm_std_pu, result.va_std_deg, result.normalized_residuals


def methods(case: str) -> list[str]:
    network, exact, noisy = problem(case)
    auto, textbook, bilinear = (
        se.Estimator(network, noisy, method=name) for name in ("auto", "gauss-newton", "bilinear")
    )
    plain = on_fresh_readings(auto.solve, exact)
    full = on_fresh_readings(lambda values: with_statistics(auto.solve(values)), exact)
    hot, flat = (on_fresh_readings(estimator.solve, exact) for estimator in (bilinear, textbook))
    converges = textbook.solve().status == "converged"
    return [
        case,
        f"{ratio(full, plain) - 1:.1f}",
        f"{ratio(flat, hot):.1f}" if converges else "it diverges",
    ]


def frames(case: str) -> list[str]:
    network, exact, noisy = problem(case)
    scada = on_fresh_readings(se.Estimator(network, noisy).solve, exact)
    fewest = se.study("placement", network).tables["pmus"]["bus"].tolist()
    row = [case]
    for buses in (fewest, network.buses.id.tolist()):
        phasors = phasors_at(network, buses)
        if buses is not fewest:
            at_from = network.branches.from_bus[phasors.branches] == phasors.buses
            phasors = phasors.take(at_from | (phasors.branches == NO_BRANCH))
        frame = on_fresh_frames(network, phasors)
        assert frame().status == "converged"
        row += [f"{len(buses):,}", f"{len(phasors):,}", f"{ratio(scada, frame):.1f}"]
    return row


def phasors_at(network: se.Network, buses: list[int]) -> se.MeasurementSet:
    none = dict.fromkeys(("voltages", "injections", "flows"), "none")
    return se.simulate(network, **none, pmus=buses, noise=False)


def on_fresh_frames(network: se.Network, exact: se.MeasurementSet) -> Callable[[], Any]:
    noisy = exact.replace(values=draws(exact, 1, seed=0)[0])
    return on_fresh_readings(se.Estimator(network, noisy, method="pmu-linear").solve, exact)


def ratio(slow: Callable[[], object], fast: Callable[[], object]) -> float:
    slow(), fast()  # to load their kernels
    slow_seconds, fast_seconds = median_seconds(slow, fast)
    return slow_seconds / fast_seconds


_MEMORY = """
import re, sys
from pathlib import Path
import estimation as se
network = se.read_network(sys.argv[1])
result = se.estimate(network, se.simulate(network))
result.vm_std_pu, result.normalized_residuals
print(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


@cache
def peak_bytes(case: str) -> int:
    return 1024 * int(subprocess.check_output([sys.executable, "-c", _MEMORY, case_path(case)]))


def growth(case: str) -> list[str]:
    network, exact, noisy = problem(case)
    estimator, buses = se.Estimator(network, noisy), len(network.buses)
    iterations = np.median([estimator.solve(values).iterations for values in draws(exact, 8)])
    (seconds,) = median_seconds(on_fresh_readings(estimator.solve, exact))
    lengths = np.diff(estimator._setup.model.pattern.column_start).astype(float)
    return [
        case,
        f"{lengths.sum() / buses:.1f}",
        f"{(lengths * (lengths - 1) / 2).sum() / buses:,.0f}",
        f"{iterations:g}",
        f"{1e6 * seconds / buses:.2f}",
        f"{(peak_bytes(case) - peak_bytes('case14')) / buses / 1e3:.1f}",
        f"{peak_bytes(case) / 1e6:.0f}",
    ]


TABLES = {
    "single": (
        single,
        CASES,
        "Repeated (ms)|power-grid-model|Ratio|First (ms)|power-grid-model|Ratio",
    ),
    "batch": (batch, _BATCH_CASES, "1,000 snapshots (ms)|power-grid-model|Ratio"),
    "pandapower": (pandapower, _PANDAPOWER_CASES, "First (ms)|pandapower|Ratio"),
    "methods": (
        methods,
        CASES[1:],
        "Statistics, in solves|bilinear against gauss-newton",
    ),
    "frames": (frames, CASES[1:5], "Fewest PMUs|Readings|Ratio|A PMU at each bus|Readings|Ratio"),
    "growth": (
        growth,
        CASES[3:],
        "Blocks per bus|Products per bus|Iterations|Time per bus (µs)|"
        "Memory per bus (kB)|Peak memory (MB)",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--only", action="append", choices=TABLES, metavar="TABLE")
    given = parser.parse_args()
    for name in given.only or TABLES:
        row, cases, header = TABLES[name]
        print_table(["Case", *header.split("|")], map(row, given.cases or cases))


if __name__ == "__main__":
    main()
