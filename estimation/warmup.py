"""Compiles the kernels ahead of time, so that the first study does not wait."""

from collections.abc import Callable

import numpy as np

from estimation.compiled import cache_mark
from estimation.estimators.estimator import Estimator, estimate
from estimation.examples.catalogue import load_example
from estimation.linalg.arithmetic import DOUBLE, EXTENDED
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model
from estimation.measurements.simulation import simulate
from estimation.solver.second_order import add_curvature
from estimation.solver.simd_batch import BATCH_WIDTH
from estimation.studies.kind import Case
from estimation.studies.registry import run_study


def are_compiled() -> bool:
    """Whether `compile_kernels` has run for this code on this machine."""
    if (mark := cache_mark()) is None:
        return False
    file, text = mark
    return file.is_file() and file.read_text("ascii", "replace") == text


def compile_kernels(progress: Callable[[float, str], None]) -> None:
    """Numba keeps the result on disk, for every later process."""
    _run_every_kernel(progress)
    if mark := cache_mark():
        file, text = mark
        file.write_text(text, "ascii")
    progress(1.0, "The kernels are ready")


def _run_every_kernel(progress: Callable[[float, str], None]) -> None:
    network = load_example("ieee14")
    scada = simulate(network, currents="from")
    progress(0.0, "Compiling the estimator")
    estimate(network, scada)

    progress(0.35, "Compiling the statistics")
    run_study("estimate", Case(network, simulate(network, gross_errors=1)), {})
    progress(0.45, "Compiling the observability test")
    scarce = simulate(network, flows="none").take(slice(-2))
    run_study("estimate", Case(network, scarce), {"pseudo_measurements": "needed"})

    progress(0.55, "Compiling the safeguards")
    model = Model(network, scada)
    point = model.evaluate(model.flat_state(), model.root_weights, model.root_weights)
    for arithmetic in (DOUBLE, EXTENDED):
        gain = Gain(model.pattern, model.held, arithmetic)
        gain.assemble(point.jacobian)
        add_curvature(gain, model, point.state, model.root_weights, point.residual)
    # One meter this accurate calls for extended precision.
    stiff = scada.edit(20, sigmas=1e-12)
    for method in ("auto", "huber"):
        run_study("estimate", Case(network, stiff), {"method": method})

    progress(0.8, "Compiling the other methods")
    mixed = simulate(network, pmus=[2, 6, 7, 9])
    for method in ("pmu-linear", "bilinear", "orthogonal"):
        Estimator(network, mixed, method=method).solve(mixed.values)
    run_study("diagnose", Case(network, mixed), {})
    progress(0.9, "Compiling the solver for many snapshots")
    Estimator(network, mixed).solve_many(np.tile(mixed.values, (BATCH_WIDTH, 1)))
