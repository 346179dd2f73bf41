"""All that is known about an estimate: its fit, and what was done about bad data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.bad_data.search import BadData, ResidualTest, Search, left_out_residuals
from estimation.estimators.fit import Fit, solve
from estimation.estimators.setup import Setup
from estimation.measurements.screening import Ignored


@dataclass(eq=False)
class Details:
    """The interface for studies, which need more than the public `Estimate` shows.

    Arrays are by measurement of `fit`, added rows included. `found` is the result of the search for
    bad data, if that has run. Where measurements were removed, `original` is the fit with them.
    """

    fit: Fit
    found: BadData | None = None
    original: Fit | None = None

    @cached_property
    def bad_data(self) -> BadData:
        """The gross errors that explain the residuals."""
        return self.found or find_bad_data(self.fit)

    @property
    def removed(self) -> Bools:
        return self.bad_data.removable if self.original else np.zeros(len(self.fit.values), bool)

    @property
    def ignored(self) -> Ints:
        """The `Ignored` reason of each measurement. A removed one is not ignored."""
        return np.where(self.removed, Ignored.NO, self.fit.model.ignored)

    @cached_property
    def residuals(self) -> Floats:
        """Those of the fit, and of each removed measurement against it."""
        fit = self.fit
        if not (self.original and fit.has_state):
            return fit.residuals
        left_out, _ = left_out_residuals(
            fit.measurements,
            self.removed,
            fit.solution.state,
            fit.setup.prepare,
            fit.test.uncertain,
        )
        return np.where(self.removed, left_out, fit.residuals)

    @property
    def normalized_residuals(self) -> Floats:
        """Their sizes. A removed measurement has the one for which it was removed."""
        sizes = abs(self.fit.test.normalized)
        for suspect in self.bad_data.suspects if self.original else ():
            if suspect.removable:
                sizes[suspect.row] = suspect.size
        return sizes


def find_bad_data(fit: Fit, on_refit: Callable[[], None] | None = None) -> BadData:
    """`on_refit` is called before each of the search's estimates."""
    setup = fit.setup

    def refit(rows: Bools) -> ResidualTest | None:
        if on_refit:
            on_refit()
        without = setup.without(rows)
        return solve(without, fit.values).test if without else None

    known = setup.method.first_stage_suspects(fit.solution) if setup.method else ()
    return Search(fit.test, fit.values, refit, setup.prepare).run(known)


def estimate_in_detail(
    setup: Setup, values: Floats, on_refit: Callable[[], None] | None = None
) -> Details:
    """Without any part that the method gives up on and, if the options ask, without bad data.

    With `on_refit` the search for bad data runs in any case: see `find_bad_data`.
    """
    fit = solve(setup, values)
    while (failure := fit.solution.failure) and (method := fit.setup.method):
        if (rows := method.abandoned(fit.solution)) is None:
            break
        fit = solve(fit.setup.abandoning(rows, failure.sentence), values)
    removing = setup.options.bad_data == "remove"
    if not (removing or on_refit):
        return Details(fit)
    found = find_bad_data(fit, on_refit)
    if removing and found.removable.any() and (cleaned := fit.setup.without(found.removable)):
        return Details(solve(cleaned, values), found, fit)
    return Details(fit, found)
