"""The constraints that a Lagrangian method puts in its matrix, and those that it sets aside.

That matrix is singular if one constraint follows from the others.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools
from estimation.measurements.dependence import DEPENDENT, determining_slots, own_shares
from estimation.measurements.model import Model, Point
from estimation.measurements.pair_kinds import reads_phasor
from estimation.solver.constraints import CONTRADICTED, contradiction
from estimation.wording import named

# Held exactly, a row with less than this share of its own would magnify any error in the others.
_NEARLY_DEPENDENT = 1e-2


class Roles(NamedTuple):
    """The slots that are `constraints`, and those that are `weighted`."""

    constraints: Bools
    weighted: Bools


class IndependentConstraints:
    """The equality constraints and, on request, the PMU readings. Points here have no weights."""

    def __init__(self, model: Model, with_pmus: bool) -> None:
        self._model = model
        self.pmu = _pmu_slots(model) & ~model.constrained & with_pmus
        self.wanted = model.constrained | self.pmu

    def provisional(self, point: Point) -> Roles:
        """Away from the solution dependence is blurred, so a doubtful row is only weighted."""
        model = self._model
        thresholds = np.full(model.used.shape, _NEARLY_DEPENDENT)
        constraints = own_shares(model, point, self.wanted, thresholds) > thresholds
        return Roles(constraints, model.used & ~constraints)

    def final(self, point: Point) -> Roles:
        """A dependent row is left out. A PMU's that is only nearly so stays a measurement."""
        model = self._model
        thresholds = np.where(model.constrained, DEPENDENT, _NEARLY_DEPENDENT)
        shares = own_shares(model, point, self.wanted, thresholds)
        constraints, dependent = shares > thresholds, self.wanted & (shares <= DEPENDENT)
        return Roles(constraints, model.used & ~constraints & ~dependent)

    def check(self, point: Point, roles: Roles) -> None:
        """Raise `SolverError` if a constraint that was set aside does not hold."""
        model = self._model
        violated = model.constrained & ~roles.constraints & (abs(point.residual) > CONTRADICTED)
        if violated.any():
            others = determining_slots(
                model, point, violated, roles.constraints & model.constrained
            )
            raise contradiction(model, violated | others, abs(point.residual[violated]).max())

    def warnings(self, roles: Roles) -> list[str]:
        found = []
        if len(ids := self._model.ids_in(self._model.constrained & ~roles.constraints)):
            found.append(
                f"Set aside the dependent {named('constraint', ids)}, which the other constraints "
                "already imply."
            )
        if len(ids := self._model.ids_in(self.pmu & ~roles.constraints)):
            found.append(
                f"Set aside the dependent PMU {named('constraint', ids)}: the other constraints "
                "fix the same quantities, or nearly so."
            )
        if (self.pmu & roles.constraints).any():
            found.append(
                "PMU readings are held exactly, noise and all. The standard deviations include "
                "that noise, and it can make the chi-square test fail."
            )
        return found


def _pmu_slots(model: Model) -> Bools:
    """Angles, the magnitudes that they pair with, and rectangular currents."""
    return model.used & reads_phasor(model.pairs.kind, model.used)[:, None]
