"""Constraints that follow from other constraints.

The test is numerical and made at a state, since some rows depend on one another only there: the
flows at both ends of a line do when it carries nothing.
"""

import numpy as np
from scipy.sparse.linalg import spsolve

from estimation.arrays import Bools, Floats
from estimation.linalg.echelon import remainders
from estimation.measurements.model import Model, Point

# A row is dependent if the others leave less than this share of it unexplained.
DEPENDENT = 1e-7


def own_shares(model: Model, point: Point, chosen: Bools, thresholds: Floats) -> Floats:
    """The share of each chosen slot's row that the slots above their thresholds do not explain.

    Equality constraints are preferred to others, and then voltages to the rest.
    """
    slots = np.flatnonzero(chosen)
    pairs = slots // 2
    # Within each class, the gain's elimination order keeps the rows sparse.
    rank = model.pattern.rank[model.pairs.own_node[pairs]]
    order = np.lexsort((rank, ~model.layout.is_voltage[pairs], ~model.constrained[chosen]))
    matrix = model.as_matrix(point.jacobian, chosen)[order]
    shares = np.zeros(chosen.shape)
    shares.flat[slots[order]] = remainders(matrix, thresholds[chosen][order])
    return shares


def dependent_rows(model: Model, point: Point) -> Bools:
    """The constrained slots that add nothing to the others."""
    shares = own_shares(
        model, point, model.constrained, np.full(model.constrained.shape, DEPENDENT)
    )
    return model.constrained & (shares <= DEPENDENT)


def count_dependent_rows(model: Model, state: Floats, readings: Floats) -> int:
    """How many constraints add nothing to the others at `state`."""
    if not model.has_constraints:
        return 0
    point = model.evaluate(state, readings, model.constrained.astype(float))
    return int(np.count_nonzero(dependent_rows(model, point)))


def determining_slots(model: Model, point: Point, dependent: Bools, independent: Bools) -> Bools:
    """Those of the independent slots that the dependent ones follow from."""
    involved = np.zeros_like(independent)
    if not independent.any():
        return involved
    basis, rows = (model.as_matrix(point.jacobian, slots) for slots in (independent, dependent))
    # Irregular weights, so that no two dependent rows cancel.
    mixture = rows.T @ (2 + np.sin(np.arange(rows.shape[0])))
    shares = spsolve((basis @ basis.T).tocsc(), basis @ mixture)
    parts = abs(shares) * abs(basis).max(axis=1).toarray().ravel()
    involved[independent] = parts > 1e-6 * parts.max()
    return involved
