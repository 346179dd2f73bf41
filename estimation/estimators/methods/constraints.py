"""The rows that a constrained formulation holds exactly, and those that it has to set aside."""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Texts
from estimation.measurements.dependence import DEPENDENT, determining_slots, own_shares
from estimation.measurements.model import Model, Point
from estimation.measurements.pair_kinds import reads_phasor
from estimation.wording import named

# Held exactly, a row with less than this share of its own would magnify any error in the others.
_NEARLY_DEPENDENT = 1e-2
# Dependent exact rows that disagree by more than this, in per unit or radians, contradict.
_CONTRADICTED = 1e-6


class Roles(NamedTuple):
    """The slots that are `constraints`, and those that are `weighted`."""

    constraints: Bools
    weighted: Bools


class Constraints:
    """The exact rows and, on request, the PMU measurements. Points here have a scale of 1."""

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

    def contradiction(self, point: Point, roles: Roles) -> str:
        """A sentence on the exact rows that were set aside and do not hold, if there are any."""
        model = self._model
        missed = model.constrained & ~roles.constraints & (abs(point.residual) > _CONTRADICTED)
        if not missed.any():
            return ""
        others = determining_slots(model, point, missed, roles.constraints & model.constrained)
        return (
            f"No state satisfies the exact {named('measurement', self._ids(missed | others))} "
            f"together: they disagree by {abs(point.residual[missed]).max():.3g} pu or rad. "
            "Correct one of them, or give it a sigma."
        )

    def warnings(self, roles: Roles) -> list[str]:
        found = []
        if len(ids := self._ids(self._model.constrained & ~roles.constraints)):
            found.append(
                f"Set aside the dependent {named('constraint', ids)}, which the other exact rows "
                "already imply."
            )
        if len(ids := self._ids(self.pmu & ~roles.constraints)):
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

    def _ids(self, slots: Bools) -> Texts:
        model = self._model
        return model.measurements.ids[np.isin(model.layout.slot, np.flatnonzero(slots))]


def _pmu_slots(model: Model) -> Bools:
    """Angles, the magnitudes that they pair with, and rectangular currents."""
    return model.used & reads_phasor(model.pairs.kind, model.used)[:, None]
