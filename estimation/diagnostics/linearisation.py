"""The effect of each possible error on the residuals, to first order.

With weighted residuals r, let a be the change in the weighted h that one unit of a parameter
makes, and M the projection onto what no change of state can explain. The Lagrange multiplier of
the constraint that the parameter is right is a'M r, and its variance is a'M a. For a reading the
same ratio is the normalised residual. After Zhu and Abur's method, as set out in Nagy, "Network
Parameters Errors Identification in Power System State Estimation Using Synchronized Phasor
Measurements". Equality constraints take part as very accurate meters, so their multipliers count
too.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints
from estimation.diagnostics.hypotheses import Cause, Hypothesis
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.linalg.leverage import unabsorbed_shares
from estimation.measurements.sensitivity import ParameterSensitivity, Sensitivity
from estimation.network.parameters import Parameters
from estimation.solver.residual_covariance import CRITICAL_SHARE

# Rounding alone could leave this share of a column that constraints dominate.
_NOISE_SHARE = 1e-11


class Linearisation:
    """Columns have the rows of the hypothesis's `Evidence`."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.hypothesis = hypothesis
        self._model, self._jacobian = hypothesis.model, hypothesis.point.jacobian
        model = hypothesis.model
        self._gain = Gain.accurate(model.pattern, model.held, self._jacobian, pivots.FOR_VARIANCES)

    def parameter_columns(self, parameters: Parameters) -> sparse.csc_array:
        sensitivity, at = ParameterSensitivity(self._model, parameters), self.hypothesis
        return self._weighted(sensitivity, sensitivity.at(at.state, at.readings))

    def transfer_columns(self, branches: Ints, power: complex) -> sparse.csc_array:
        """For `power` sent through each branch that the model knows nothing of."""
        at, ends = self.hypothesis, self._model.topology.ends
        sensitivity = Sensitivity(self._model, ends.bus[:, branches], branches)
        voltages = sensitivity.voltages(at.state)
        currents = np.conj([[power], [-power]] / np.where(voltages == 0, np.inf, voltages))
        return self._weighted(sensitivity, sensitivity.derivatives(currents, at.state, at.readings))

    def shift_columns(self, branches: Ints) -> sparse.csc_array:
        """A phase shift turns the two mutual admittances of its branch, in opposite senses."""
        at, ends = self.hypothesis, self._model.topology.ends
        sensitivity = Sensitivity(self._model, ends.bus[:, branches], branches)
        far = sensitivity.voltages(at.state)[::-1]
        currents = np.array([[1j], [-1j]]) * ends.mutual[:, branches] * far
        return self._weighted(sensitivity, sensitivity.derivatives(currents, at.state, at.readings))

    def columns(self, causes: Sequence[Cause]) -> Floats:
        """Dense, for a few free causes: how the residuals fall as each one rises."""
        at = self.hypothesis
        by_kind: dict[str, Callable[[Ints], sparse.csc_array]] = {
            "measurement": lambda rows: -at.evidence.by_reading[:, rows],
            "parameter": lambda rows: self.parameter_columns(at.parameters.take(rows)),
            "shift": self.shift_columns,
        }
        position = np.array([cause.position for cause in causes], np.int64)
        columns = np.empty((at.evidence.size, len(causes)), order="F")
        for kind in {cause.kind for cause in causes}:
            chosen = np.array([cause.kind == kind for cause in causes])
            columns[:, chosen] = by_kind[kind](position[chosen]).toarray()
        return columns

    def split(self, column: Floats) -> tuple[Floats, Floats]:
        """The change of state that best explains a column, and what that leaves of it."""
        slots = self._model.used.size
        by_slot = np.ascontiguousarray(column[:slots]).reshape(-1, 2)
        change = self._gain.least_squares(self._jacobian, by_slot)[0]
        left = column.copy()
        left[:slots] -= self._gain.multiply(self._jacobian, change).ravel()
        return change, left

    def left_by_state(self, causes: Sequence[Cause]) -> Floats:
        """The causes' columns, less what a change of state explains."""
        columns = self.columns(causes)
        for column in columns.T:
            column[:] = self.split(column)[1]
        return columns

    def left_by_all(self, columns: Floats) -> Floats:
        """What the hypothesis's free causes leave of that in turn."""
        return columns - self._free_basis @ (self._free_basis.T @ columns)

    @cached_property
    def residuals(self) -> Floats:
        """At the linear optimum, where those of constraints stand for their multipliers."""
        return self.left_by_all(self.split(self.hypothesis.residuals)[1])

    def deviations(self, columns: sparse.csc_array) -> Floats:
        """Of each column's multiplier; NaN if an error along it could not show."""
        model = self._model
        squares = columns.multiply(columns)
        sizes = np.sqrt(squares.sum(axis=0))
        inverse = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        units = sparse.csc_array(columns @ sparse.diags_array(inverse))
        indices = (model.pairs.node.astype(np.int64), model.pairs.start.astype(np.int64))
        shape = (model.used.size, model.held.size)
        jacobian = sparse.bsr_array((self._jacobian.reshape(-1, 2, 2), *indices), shape)
        # Beside a constraint very little of a column is left, which takes extended precision.
        pivot_share = pivots.NEVER_ENOUGH if model.has_constraints else pivots.FOR_VARIANCES
        shares = unabsorbed_shares(jacobian, model.held, units[: shape[0]], pivot_share)
        shares -= np.sum((units.T @ self._free_basis) ** 2, axis=1)
        inexact = 1 - squares[np.flatnonzero(model.constrained)].sum(axis=0) * inverse**2
        shows = (sizes > 0) & (shares > np.maximum(CRITICAL_SHARE * inexact, _NOISE_SHARE))
        return sizes * np.sqrt(np.where(shows, shares, np.nan))

    @cached_property
    def _free_basis(self) -> Floats:
        columns = self.left_by_state(self.hypothesis.free)
        sizes = np.linalg.norm(columns, axis=0)
        return np.linalg.qr(columns[:, sizes > 0] / sizes[sizes > 0])[0]

    def _weighted(self, sensitivity: Sensitivity, derivatives: Floats) -> sparse.csc_array:
        columns = sensitivity.as_matrix(derivatives * self._model.root_weights[sensitivity.pair])
        columns.resize(self.hypothesis.evidence.size, sensitivity.count)
        return columns
