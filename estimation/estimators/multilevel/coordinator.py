"""The levels of one solve, and the rounds that repeat their coordination."""

from collections.abc import Sequence

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.method import Solution
from estimation.estimators.multilevel.scheme import (
    Group,
    Member,
    Rows,
    SweepingGroup,
    shared_variables,
)
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.model import Model, Point
from estimation.solver.acceleration import Anderson
from estimation.solver.damped_gauss_newton import Descent
from estimation.solver.reused_factor import rounding_error
from estimation.solver.second_order import steady_magnitudes


class Hierarchy(Gain):
    """Stands in for the whole network's gain matrix, which is never formed.

    Subsystems make up areas, and areas the `region`. `areas` lists the subsystems of each.
    """

    def __init__(self, model: Model, areas: Sequence[Sequence[Rows]], sweeping: bool) -> None:
        self.pattern, self.held = model.pattern, model.held
        self.subsystems = [rows for area in areas for rows in area]
        shared = shared_variables(
            [np.unique(np.concatenate([rows.variables for rows in area])) for area in areas]
        )
        members: list[Member] = [
            area[0] if len(area) == 1 else Group(area, shared) for area in areas
        ]
        self.region = (SweepingGroup if sweeping else Group)(members, shared[:0])
        self.groups = [*(member for member in members if isinstance(member, Group)), self.region]

    def linearise(self, point: Point) -> None:
        """Take the point's rows. Its `residual` holds the factor for each residual to come."""
        self._residual_factor = point.residual
        for rows in self.subsystems:
            rows.take_jacobian(point.jacobian)
        self.region.factorize()

    def step(self) -> Floats:
        for group in self.groups:
            group.collect()
        step = np.zeros(self.held.size)
        self.region.spread(np.empty(0), step)
        return step.reshape(-1, 2)

    def least_squares(self, jacobian: Floats, residual: Floats) -> tuple[Floats, float, float]:
        steadied = residual * self._residual_factor
        for rows in self.subsystems:
            rows.take_residual(steadied)
        step = self.step()
        fall = float(np.sum(self.multiply(jacobian, step) * residual))
        return step, float(abs(step).max()) if np.isfinite(fall) else np.inf, fall


class Rounds(Descent):
    """Each round linearises every subsystem at the coordinated state, and coordinates again.

    The safeguards that need only the sum of the subsystems' objectives stay.
    """

    def __init__(
        self, model: Model, solution: Solution, readings: Floats, hierarchy: Hierarchy
    ) -> None:
        super().__init__(model, solution, readings, model.root_weights)
        self._gain = self._hierarchy = hierarchy
        self._anderson = Anderson()

    def _factorize(self, slow: bool) -> str:
        ones = self._point._replace(residual=np.ones(self._readings.shape))
        self._hierarchy.linearise(
            steady_magnitudes(self._model, ones, self._readings, self._root_weights)
        )
        return "coordination"

    def _sprint(self, kind: str, options: EstimatorOptions, most_steps: int) -> bool:
        return False

    def _search(
        self, point: Point, step: Floats, size: float, fall: float
    ) -> tuple[Point | None, float]:
        """No second-order term crosses a border, so earlier rounds stand in for it."""
        found, length = super()._search(point, step, size, fall)
        if found is None or length < 1:
            self._anderson.forget()
            return found, length
        blend = self._evaluate(self._anderson.blend(found.state, step))
        slack = rounding_error(found.state, found.jacobian, found.objective)
        return blend if blend.objective <= found.objective + slack else found, length

    def _hold_collapsed(self, state: Floats, step: Floats) -> bool:
        return False
