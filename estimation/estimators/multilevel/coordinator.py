"""The levels of one solve, and the rounds that repeat their coordination."""

from collections.abc import Sequence

import numpy as np

from estimation.arrays import Floats
from estimation.estimators.multilevel.scheme import (
    Group,
    Member,
    Rows,
    SweepingGroup,
    shared_variables,
)
from estimation.linalg.gain import multiply
from estimation.measurements.model import Model
from estimation.solver.damped_gauss_newton import AcceleratedGaussNewton


class Hierarchy:
    """A `Factor` that stands in for the whole network's gain matrix, which is never formed.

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

    def renew(self, jacobian: Floats) -> None:
        for rows in self.subsystems:
            rows.take_jacobian(jacobian)
        self.region.factorize()

    def step(self) -> Floats:
        for group in self.groups:
            group.collect()
        step = np.zeros(self.held.size)
        self.region.spread(np.empty(0), step)
        return step.reshape(-1, 2)

    def least_squares(self, jacobian: Floats, residual: Floats) -> tuple[Floats, float, float]:
        for rows in self.subsystems:
            rows.take_residual(residual)
        step = self.step()
        decrease = float(np.sum(multiply(self.pattern, jacobian, step) * residual))
        return step, float(abs(step).max()) if np.isfinite(decrease) else np.inf, decrease


class Rounds(AcceleratedGaussNewton):
    """Each round linearises every subsystem at the coordinated state, and coordinates again."""

    kind = "coordination"
