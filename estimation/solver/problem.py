"""The weighted least-squares problem that an iterative solver works on."""

from estimation.arrays import Floats
from estimation.linalg.gain import multiply
from estimation.measurements.model import Model, Point
from estimation.solver.constraints import EqualityConstraints
from estimation.solver.second_order import Prediction, convexified


class WlsProblem:
    """Minimise |root_weights * (readings - h(x))|^2, subject to the equality constraints.

    The arrays are by slot, and the weights are the model's by default. Without `constrained`, the
    constraints are only measurements with large weights. A subclass may add variables after the
    state, and rows after the measurements; it then replaces `variables` and `pattern`.
    """

    def __init__(
        self,
        model: Model,
        readings: Floats,
        root_weights: Floats | None = None,
        constrained: bool = True,
    ) -> None:
        self.model, self.variables, self.pattern = model, model.variables, model.pattern
        self.readings = readings
        self.root_weights = model.root_weights if root_weights is None else root_weights
        self.constraints = None
        if constrained and model.has_constraints:
            self.constraints = held = EqualityConstraints(model, readings, self.root_weights)
            self.readings, self.root_weights = held.readings, held.root_weights

    def evaluate(self, values: Floats) -> Point:
        return self.model.evaluate(values, self.readings, self.root_weights)

    def convexified(self, point: Point, prediction: Prediction | None = None) -> Point:
        """The rows to take a step with: see `second_order.convexified`."""
        return convexified(self.model, point, self.readings, self.root_weights, prediction)

    def multiply(self, jacobian: Floats, change: Floats) -> Floats:
        """J dx: what a change of the variables takes from each residual, to first order."""
        return multiply(self.pattern, jacobian, change)

    def in_sigmas(self, jacobian: Floats, change: Floats) -> Floats:
        """`multiply`, with 0 for the constraints, which have no sigma."""
        effect, constrained = self.multiply(jacobian, change), self.model.constrained
        effect[: len(constrained)][constrained] = 0
        return effect
