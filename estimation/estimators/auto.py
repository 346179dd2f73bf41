"""The default estimator: weighted least squares, with safeguards that act only when needed."""

from estimation.arrays import Floats
from estimation.estimators.descent import Descent
from estimation.estimators.method import Method, Solution
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.start import LinearStart
from estimation.measurements.model import Model


class Auto(Method):
    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._start = LinearStart(model)

    def solve(self, target: Floats) -> Solution:
        solution = Solution(self._start(target), [], safeguards=["start from the measurements"])
        Descent(self.model, solution, target, self.model.scale).run("linear fit", self.options)
        return solution
