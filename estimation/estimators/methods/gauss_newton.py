"""The textbook estimator: full Gauss-Newton steps on the normal equations, from a flat start.

It has no safeguard, on purpose: the divergence studies examine it.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import Iterate, Solution, StartsAnywhere, out_of_iterations
from estimation.linalg.gain import Gain
from estimation.solver.constraints import ExactRows


class GaussNewton(StartsAnywhere):
    def solve(self, readings: Floats) -> Solution:
        return self.solve_from(self.model.flat_state(), readings, "flat start")

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        model, root_weights = self.model, self.model.root_weights
        exact = ExactRows(model, readings, root_weights) if model.has_constraints else None
        if exact:
            readings, root_weights = exact.readings, exact.root_weights
        gain = Gain(model.pattern, model.held)
        point = model.evaluate(state, readings, root_weights)
        trace = [Iterate(point.state, point.objective, start)]
        for iteration in range(1, self.options.max_iterations + 1):
            # A flat start carries no current, so current angles cannot yet count.
            singular = gain.factorize(point.jacobian) == 0 and iteration > 1
            step, size, _ = gain.least_squares(point.jacobian, point.residual)
            if singular or not np.isfinite(size):
                failure = (
                    f"The gain matrix became singular to working precision at iteration "
                    f"{iteration}, although the meters determine the state."
                )
                return Solution(point.state, trace, failure)
            point = model.evaluate(point.state + step, readings, root_weights)
            trace.append(Iterate(point.state, point.objective, "Gauss-Newton", size, 1.0))
            if exact and exact.is_due(size, self.options.tolerance):
                exact.tighten(point)
                if exact.contradicted:
                    return Solution(point.state, trace, exact.failure())
                point = model.evaluate(point.state, readings, root_weights)
            if size < self.options.tolerance and (not exact or exact.settled):
                return Solution(point.state, trace)
        return Solution(point.state, trace, out_of_iterations(trace, self.options))
