"""Compiles the kernels that an ordinary study uses, so that the first study does not wait."""

from collections.abc import Callable

from estimation.estimators.estimator import estimate
from estimation.formats.examples import load_example
from estimation.linalg.arithmetic import EXTENDED
from estimation.linalg.gain import Gain
from estimation.measurements.functions import curvature
from estimation.measurements.model import Model
from estimation.measurements.simulation import simulate


def compile_kernels(progress: Callable[[float, str], None]) -> None:
    """Numba keeps the result on disk, so after the first time this only loads it."""
    network = load_example("ieee14")
    progress(0.0, "Compiling the estimator")
    measurements = simulate(network, currents="from")
    result = estimate(network, measurements)
    progress(0.45, "Compiling the statistics")
    _ = result.vm_std_pu, result.condition_number
    progress(0.6, "Compiling the observability test")
    scarce = simulate(network, flows="none")
    _ = estimate(network, scarce.take(slice(-2)), pseudo_measurements="needed").critical

    progress(0.75, "Compiling the safeguards")
    model = Model(network, measurements)
    point = model.evaluate(model.flat_state(), model.scale, model.scale)
    _, _, diagonal = curvature(model.pairs, point.state, model.scale, model.scale)
    gain = Gain(model.pattern, model.held, EXTENDED)
    gain.assemble(point.jacobian)
    gain.add_diagonal(0 * diagonal)
    gain.factorize_assembled()
    gain.least_squares(point.jacobian, point.residual)
    gain.variances(point.jacobian)
    gain.extreme_eigenvalues(point.jacobian)
    progress(1.0, "The kernels are ready")
