"""The textbook estimator: full Gauss-Newton steps on the normal equations, from a flat start.

    H'WH dx = H'W (z - h(x))

with the Jacobian H and the weights W (Abur and Gómez-Expósito, "Power System State Estimation").
It has no safeguard, on purpose: the divergence studies examine it.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import StartsAnywhere
from estimation.linalg.gain import Gain
from estimation.solver.iteration import IterativeSolver, Step
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution


class GaussNewton(StartsAnywhere):
    summary = "textbook WLS"

    def own_start(self, readings: Floats) -> tuple[Floats, str]:
        return self.model.flat_state(), "flat start"

    def solve_from(self, state: Floats, readings: Floats, start: str) -> Solution:
        return _FullSteps(WlsProblem(self.model, readings), Solution(state), self.limits).run(start)


class _FullSteps(IterativeSolver):
    kind, negligible_step = "Gauss-Newton", 0.0

    def propose(self) -> Step:
        point, gain = self.point, Gain(self.problem.pattern, self.problem.variables.held)
        # A flat start carries no current, so current angles cannot yet count.
        singular = gain.factorize(point.jacobian) == 0 and self.last_step is not None
        step = Step(*gain.least_squares(point.jacobian, point.residual))
        return step._replace(size=np.inf) if singular else step
