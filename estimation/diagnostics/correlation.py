"""How the scores of a few suspects move together."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from estimation.arrays import Floats
from estimation.diagnostics.hypotheses import Cause
from estimation.diagnostics.linearisation import Linearisation

_GROUPED = 0.8
# A component with less than this share of the variance is a difference between identical effects.
_EMPTY = 1e-9


def correlations(effects: Floats) -> Floats:
    """Between the columns of `effects`; NaN for an empty one."""
    sizes = np.linalg.norm(effects, axis=0)
    units = effects / np.where(sizes > 0, sizes, np.nan)
    return np.clip(units.T @ units, -1, 1)


def karhunen_loeve_scores(linear: Linearisation, causes: Sequence[Cause]) -> dict[Cause, float]:
    """Nagy's decorrelated scores, for the first cause and those closely correlated with it.

    The multipliers are turned onto the eigenvectors of their covariance and normalised there. Each
    component is credited to the cause that weighs most in it.
    """
    effects = linear.left_by_all(linear.left_by_state(causes))
    group = np.flatnonzero(abs(correlations(effects)[:1]).ravel() > _GROUPED)
    if len(group) < 2:
        return {}
    effects = effects[:, group]
    variances, vectors = np.linalg.eigh(effects.T @ effects)
    undiminished = np.sum(effects**2, axis=0) @ vectors**2
    variances = np.where(variances > _EMPTY * undiminished, variances, np.nan)
    scores = abs(vectors.T @ (effects.T @ linear.residuals)) / np.sqrt(variances)
    _, component = linear_sum_assignment(vectors**2, maximize=True)
    return {
        causes[member]: float(scores[at])
        for member, at in zip(group.tolist(), component, strict=True)
    }
