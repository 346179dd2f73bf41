"""Iterations on a gain matrix that is factorised once, with no term between angle and magnitude."""

from abc import abstractmethod

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.exact_rows import ExactRows
from estimation.estimators.method import Iterate, Method, Solution, out_of_iterations
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point

# Below this pivot share, double precision would slow the iterations down.
_ACCURATE_SHARE = 1e-11
# Below this one, a pivot in extended precision is only the rounding error of the slopes.
_SINGULAR_SHARE = 1e-27
# No voltage moves by this much, in per unit or radians, on the way to an estimate.
_RUNAWAY = 1e3
_HELD, _ROUNDING = 1e-9, 1e-13


class ConstantGain(Method):
    """`slopes` is the unscaled block Jacobian. `start_kind` and `step_kind` are for the trace."""

    start_kind: str
    step_kind: str

    def __init__(self, model: Model, options: EstimatorOptions, slopes: Floats) -> None:
        super().__init__(model, options)
        self._slopes = slopes
        self.jacobian, self.gain = self._factorize(model.scale)
        self.is_singular = self.gain.pivot_share < _SINGULAR_SHARE

    @abstractmethod
    def start(self, target: Floats) -> Floats: ...

    @abstractmethod
    def step(
        self, point: Point, target: Floats, scale: Floats, jacobian: Floats, gain: Gain
    ) -> Floats: ...

    def solve(self, target: Floats) -> Solution:
        model, options, scale = self.model, self.options, self.model.scale
        jacobian, gain = self.jacobian, self.gain
        state, readings = self.start(target), target
        exact = ExactRows(model, target, scale) if model.has_exact_rows else None
        if exact:
            target, scale = exact.target, exact.scale
        point = model.evaluate(state, target, scale)
        trace = [Iterate(state, point.objective, self.start_kind)]
        for _ in range(options.max_iterations):
            step = self.step(point, target, scale, jacobian, gain)
            size = float(abs(step).max())
            if not size < _RUNAWAY:
                return Solution(point.state, trace, "The steps grew without bound.")
            point = model.evaluate(point.state + step, target, scale)
            trace.append(Iterate(point.state, point.objective, self.step_kind, size, 1.0))
            if exact and exact.is_due(size, options.tolerance):
                if exact.tighten(point):
                    jacobian, gain = self._factorize(scale)
                if exact.contradicted:
                    return Solution(point.state, trace, exact.failure())
                point = model.evaluate(point.state, target, scale)
            if size < options.tolerance and (not exact or exact.settled):
                # Convergence is only linear, and a stiff exact row magnifies what is left.
                miss = model.evaluate(point.state, readings, 1.0 * model.exact).residual
                if abs(miss).max(initial=0) < _HELD or size < _ROUNDING:
                    return Solution(point.state, trace)
        return Solution(point.state, trace, out_of_iterations(trace, options))

    def singular_values(self, state: Floats, target: Floats) -> tuple[float, float]:
        return self.gain.extreme_eigenvalues(self.jacobian)

    def _factorize(self, scale: Floats) -> tuple[Floats, Gain]:
        model = self.model
        jacobian = self._slopes * np.repeat(scale, 2, axis=1)[model.layout.term_pair]
        return jacobian, Gain.accurate(model.pattern, model.held, jacobian, _ACCURATE_SHARE)
