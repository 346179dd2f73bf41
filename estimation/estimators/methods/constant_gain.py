"""Iterations on a gain matrix that is factorised once, with no term between angle and magnitude."""

from abc import abstractmethod

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import Iterate, Method, Solution, out_of_iterations
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point
from estimation.solver.constraints import ExactRows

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
        self.jacobian, self.gain = self._factorize(model.root_weights)
        self.is_singular = self.gain.pivot_share < _SINGULAR_SHARE

    @abstractmethod
    def start(self, readings: Floats) -> Floats: ...

    @abstractmethod
    def step(
        self, point: Point, readings: Floats, root_weights: Floats, jacobian: Floats, gain: Gain
    ) -> Floats: ...

    def solve(self, readings: Floats) -> Solution:
        model, options, root_weights = self.model, self.options, self.model.root_weights
        jacobian, gain = self.jacobian, self.gain
        state, given = self.start(readings), readings
        exact = ExactRows(model, readings, root_weights) if model.has_constraints else None
        if exact:
            readings, root_weights = exact.readings, exact.root_weights
        point = model.evaluate(state, readings, root_weights)
        trace = [Iterate(state, point.objective, self.start_kind)]
        for _ in range(options.max_iterations):
            step = self.step(point, readings, root_weights, jacobian, gain)
            size = float(abs(step).max())
            if not size < _RUNAWAY:
                return Solution(point.state, trace, "The steps grew without bound.")
            point = model.evaluate(point.state + step, readings, root_weights)
            trace.append(Iterate(point.state, point.objective, self.step_kind, size, 1.0))
            if exact and exact.is_due(size, options.tolerance):
                if exact.tighten(point):
                    jacobian, gain = self._factorize(root_weights)
                if exact.contradicted:
                    return Solution(point.state, trace, exact.failure())
                point = model.evaluate(point.state, readings, root_weights)
            if size < options.tolerance and (not exact or exact.settled):
                # Convergence is only linear, and a stiff exact row magnifies what is left.
                miss = model.evaluate(point.state, given, 1.0 * model.constrained).residual
                if abs(miss).max(initial=0) < _HELD or size < _ROUNDING:
                    return Solution(point.state, trace)
        return Solution(point.state, trace, out_of_iterations(trace, options))

    def singular_values(self, state: Floats, readings: Floats) -> tuple[float, float]:
        return self.gain.extreme_eigenvalues(self.jacobian)

    def _factorize(self, root_weights: Floats) -> tuple[Floats, Gain]:
        model = self.model
        jacobian = self._slopes * np.repeat(root_weights, 2, axis=1)[model.layout.term_pair]
        return jacobian, Gain.accurate(model.pattern, model.held, jacobian, _ACCURATE_SHARE)
