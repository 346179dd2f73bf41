"""Whether a misfit is spread over the network as noise would be, or comes from one place."""

import numpy as np

from estimation.diagnostics.refit import Refitter
from estimation.diagnostics.scores import Scores
from estimation.estimators.result import Estimate, fit_of

_CHANCE = 1e-3


def comes_from_one_branch(result: Estimate) -> bool:
    """Whether a fault in one branch or parameter explains more of the objective than chance could.

    Of noise of any size with d degrees of freedom, two free values explain a share above s with
    the probability (1 - s)^(d / 2 - 1).
    """
    fit = Refitter(fit_of(result).model.network, fit_of(result).measurements).original
    if not fit.is_sound or fit.degrees_of_freedom <= 2 or not fit.objective > 0:
        return False
    scores = Scores(fit)
    falls = np.nan_to_num(np.concatenate([scores.branches, scores.parameters])) ** 2
    left = max(1 - falls.max(initial=0) / fit.objective, 0)
    return bool(len(scores.branches) * left ** (fit.degrees_of_freedom / 2 - 1) < _CHANCE)
