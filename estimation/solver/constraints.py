"""Equality constraints c(x) = z: the measurements with a sigma of 0.

They are held by the augmented-Lagrangian method (Hestenes, "Multiplier and gradient methods"),
which needs no matrix but the gain. Each constraint enters the least-squares problem as a
measurement with a large weight w and the reading z + s. Near the optimum the shift is updated,

    s <- s + (z - c(x)),

until the violation z - c(x) vanishes. Then w s is the Lagrange multiplier. Constraints that repeat
one another do no harm.
"""

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.errors import FailureReason
from estimation.measurements.model import Model
from estimation.solver.solution import SolverError
from estimation.wording import named

# Shifts are updated only once steps are this small, in per unit or radians. A violation is then
# no longer due to the linearisation.
NEAR = 1e-4
# Violations, in per unit or radians: none to speak of, and more than rounding could explain.
SATISFIED, CONTRADICTED = 1e-11, 1e-6
# Where updates make slow progress, the weights grow a hundredfold, at most this often.
_MAX_WEIGHT_INCREASES = 3


class EqualityConstraints:
    """`readings` and `root_weights` are by slot, and each `update` changes them in place.

    A slot without weight is no constraint. `fixed_weights` is for a solver that cannot factorise
    again.
    """

    def __init__(
        self, model: Model, readings: Floats, root_weights: Floats, fixed_weights: bool = False
    ) -> None:
        self._model, self.slots = model, model.constrained & (root_weights > 0)
        self.readings, self.root_weights = readings.copy(), root_weights.copy()
        self._wanted = readings[self.slots]
        self._violations = np.full(len(self._wanted), np.inf)
        # Beside a tiny impedance, no state in double precision comes any closer than this.
        self._rounding = 2 * np.finfo(float).eps * model.admittance_sums[np.nonzero(self.slots)[0]]
        self._increases_left = 0 if fixed_weights else _MAX_WEIGHT_INCREASES
        self.satisfied = False

    def violations(self, residual: Floats) -> Floats:
        """The size of each one's z - c(x) beyond rounding, from the weighted residuals."""
        shifted = self._shifted_violations(residual)
        return np.maximum(
            abs(shifted - (self.readings[self.slots] - self._wanted)) - self._rounding, 0
        )

    def update(self, residual: Floats) -> bool:
        """Update the shifts. Returns whether the weights changed too, and with them the gain.

        Raises `SolverError` if a violation remains that no update reduces.
        """
        before, self._violations = self._violations.max(initial=0), self.violations(residual)
        worst, shifts = self._violations.max(initial=0), self._shifted_violations(residual)
        slow = worst > max(0.1 * before, SATISFIED)
        increase = slow and worst > 100 * SATISFIED and self._increases_left > 0
        self.satisfied = worst <= SATISFIED or (slow and not increase and worst < CONTRADICTED)
        if increase:
            self._increases_left -= 1
            self.root_weights[self.slots] *= 10
            shifts /= 100
        elif abs(worst - before) < 1e-3 * worst:
            self.check(residual)
        self.readings[self.slots] = self._wanted + shifts
        return bool(increase)

    def check(self, residual: Floats) -> None:
        """Raise `SolverError` if any violation is more than rounding could explain."""
        violations = self.violations(residual)
        if (violations > CONTRADICTED).any():
            violated = self.slots.copy()
            violated[self.slots] = violations > CONTRADICTED
            raise contradiction(self._model, violated, violations.max())

    def _shifted_violations(self, residual: Floats) -> Floats:
        return residual[: len(self.slots)][self.slots] / self.root_weights[self.slots]


def contradiction(model: Model, slots: Bools, violation: float) -> SolverError:
    """The error for constraints that cannot all hold."""
    return SolverError(
        FailureReason.CONTRADICTORY_CONSTRAINTS,
        f"No state satisfies all the equality constraints. A violation of {violation:.3g} pu or "
        f"rad remains at {named('measurement', model.ids_in(slots))}. Correct one of the "
        "constraints, or give it a sigma.",
    )
