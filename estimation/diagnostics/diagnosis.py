"""Finds what is wrong with a network and its measurements, one error after another.

Scores only draw up a shortlist. Each cause on it is refitted, and the objectives decide.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from estimation.diagnostics.correlation import karhunen_loeve_scores
from estimation.diagnostics.hypotheses import Cause, Hypothesis
from estimation.diagnostics.refit import Refitter
from estimation.diagnostics.scores import Scores
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.network.bridges import in_series
from estimation.network.model import Network
from estimation.network.parameters import Kind
from estimation.solver.residual_covariance import in_polar_form

# A cause must be twenty times likelier than the next to be named. However alike the two are, the
# wrong one then wins less than once in a hundred.
_TIE_MARGIN = 6.0
# Akaike's allowance for what a free value, or a meter that drops out, gains by chance.
_PER_FREEDOM = 2.0
# An impedance that grows this much is a branch out of service by another name.
_AS_GOOD_AS_OPEN = 10.0
_MAX_REVIEWS, _MAX_IN_SERIES = 3, 12
# Few branches shift the phase, so one that has no shift in the file must fit this much better.
_UNLIKELY_SHIFT = 2 * _TIE_MARGIN


@dataclass(frozen=True)
class Suspect:
    """A cause that was refitted, and how it fared. Values are per unit and radians.

    It is "named" if it explains its error better than any other, "tied" if the data cannot choose
    between it and another, and "cleared" if another does clearly better. `objective` is what
    remains with it corrected. A shift's or a status's score is the root of the objective's fall.
    """

    cause: Cause
    status: Literal["named", "tied", "cleared"]
    score: float
    decorrelated_score: float
    estimate: float
    deviation: float
    objective: float


@dataclass(frozen=True)
class Finding:
    """One error: its suspects, likeliest first, and the fit with the first of them corrected."""

    suspects: list[Suspect]
    fit: Hypothesis
    fall: float

    @property
    def cause(self) -> Cause:
        return self.suspects[0].cause


class Diagnosis:
    """`findings` are the errors, largest first. `final` is the fit with them all corrected.

    `scores` are those of the `original` fit, and `exhausted` says that the search stopped at
    `most_errors` with more to find. Something must be observable.
    """

    def __init__(
        self,
        network: Network,
        measurements: MeasurementSet,
        most_errors: int = 20,
        progress: Callable[[int], None] = lambda found: None,
    ) -> None:
        self._refitter, self._progress = Refitter(network, measurements), progress
        self._given_shift = network.branches.shift
        self.original = self.final = self._refitter.original
        self.scores = Scores(self.original)
        self.threshold = self.scores.threshold
        self.findings: list[Finding] = []
        self.exhausted = False
        for _ in range(_MAX_REVIEWS):
            known = len(self.findings)
            self._search(most_errors)
            if len(self.findings) in (known, 1) or not self._review():
                break
        self.findings.sort(key=lambda finding: -finding.fall)

    @property
    def data_fit(self) -> bool:
        return self.final.is_sound and not self.final.scatters and not self.exhausted

    def _search(self, most_errors: int) -> None:
        bases = []
        while (finding := self._decide(self.final)) and len(self.findings) < most_errors:
            bases.append(self.final)
            self.findings.append(finding)
            self.final = finding.fit
        self.exhausted = finding is not None
        # Sigmas that are too small make errors out of noise, which do not stand out from the rest.
        while bases and self.final.scatters:
            if self.findings[-1].fall > self.threshold**2 * self.final.scatter:
                break
            self.findings.pop()
            self.final, self.exhausted = bases.pop(), False

    def _review(self) -> bool:
        """Decide each error again with all the others corrected. Returns whether any changed."""
        before, reviewed = set(self.final.causes), []
        for finding in self.findings:
            others = [cause for cause in self.final.causes if cause != finding.cause]
            base = self._refitter.fit(others, self.final)
            again = self._decide(base, {finding.cause: self.final})
            self.final = again.fit if again else base
            reviewed += [again] if again else []
        self.findings = reviewed
        return set(self.final.causes) != before

    def _decide(
        self, base: Hypothesis, known: dict[Cause, Hypothesis] | None = None
    ) -> Finding | None:
        """The best explanation of what `base` leaves, if any is significant."""
        self._progress(len(self.findings))
        scores = self.scores if base is self.original else Scores(base)
        fits = dict(known or {})
        self._refit(base, self._shortlist(base, scores), fits)
        self._refit(base, dict.fromkeys(filter(None, map(self._as_opening, fits.items()))), fits)
        self._refit_shifts(base, scores, fits)
        ranked = self._ranked(fits)
        if not ranked or not base.objective - fits[ranked[0]].objective > self.threshold**2:
            return None
        return self._finding(base, scores, {cause: fits[cause] for cause in ranked})

    def _finding(self, base: Hypothesis, scores: Scores, fits: dict[Cause, Hypothesis]) -> Finding:
        """From fits in order of merit. A cause that explains nothing significant is left out."""
        best = next(iter(fits.values()))
        tied = [cause for cause, fit in fits.items() if self._is_level(fit, best)]
        scored = [cause for cause in fits if scores.of(cause) > 0]
        decorrelated = karhunen_loeve_scores(scores.linear, scored)
        suspects = [
            Suspect(
                cause,
                "cleared" if cause not in tied else "tied" if len(tied) > 1 else "named",
                scores.of(cause)
                if cause in scored
                else max(base.objective - fit.objective, 0) ** 0.5,
                decorrelated.get(cause, np.nan),
                fit.value(cause),
                fit.deviation(cause),
                fit.objective,
            )
            for cause, fit in fits.items()
            if cause in tied or base.objective - fit.objective > self.threshold**2
        ]
        return Finding(suspects, best, base.objective - best.objective)

    def _refit(
        self, base: Hypothesis, guesses: dict[Cause, float | None], fits: dict[Cause, Hypothesis]
    ) -> None:
        for cause, guess in guesses.items():
            if cause not in fits and cause not in base.causes:
                self._progress(len(self.findings))
                start = {} if guess is None else {cause: guess}
                fits[cause] = self._refitter.fit([*base.causes, cause], base, start)

    def _shortlist(self, base: Hypothesis, scores: Scores) -> dict[Cause, float | None]:
        """The causes to refit, with a first guess at the true value of each reading."""
        model, causes = base.model, scores.shortlist(self.threshold)
        point = in_polar_form(model).evaluate(base.state, base.readings, model.used.astype(float))
        misses = np.nan_to_num(model.layout.meter_residuals(base.values, point.residual))
        guesses = {
            cause: base.value(cause) - misses[cause.position]
            if cause.kind == "measurement"
            else None
            for cause in causes
        }
        if not base.is_sound:
            # A linear fit cannot diverge, and a wild reading stands far out of its own errors.
            linear = Scores(replace(base, state=model.no_load_state()))
            for cause in linear.shortlist(self.threshold):
                guesses[cause] = (
                    linear.guess(cause.position) if cause.kind == "measurement" else None
                )
        return guesses

    def _refit_shifts(
        self, base: Hypothesis, scores: Scores, fits: dict[Cause, Hypothesis]
    ) -> None:
        """Of the leading phase shifters, and of other lines to which no fit has done justice."""
        best = min([base, *fits.values()], key=_misfit)
        lines = scores.leading_lines(self.threshold)
        unexplained = scores.branches[lines] ** 2 > base.objective - best.objective + _TIE_MARGIN
        wanted = unexplained | (self._given_shift[lines] != 0) | (not best.is_sound)
        self._refit(base, {Cause("shift", line): None for line in lines[wanted].tolist()}, fits)
        leader = min(fits, key=lambda cause: _misfit(fits[cause]), default=None)
        if leader is None or leader.kind != "shift":
            return
        # Without phasors, the same turn in any line in series with it fits just as well.
        turn = fits[leader].value(leader) - self._given_shift[leader.position]
        for line in in_series(base.model.topology, leader.position)[:_MAX_IN_SERIES].tolist():
            if (cause := Cause("shift", line)) not in base.causes:
                self._progress(len(self.findings))
                guesses = ({cause: self._given_shift[line] + way * turn} for way in (1, -1))
                tries = (self._refitter.fit([*base.causes, cause], base, g) for g in guesses)
                fits[cause] = min(tries, key=_misfit)

    def _as_opening(self, refitted: tuple[Cause, Hypothesis]) -> Cause | None:
        """The status of the branch, if the cause is its impedance and that has grown huge."""
        cause, fit = refitted
        if cause.kind != "parameter" or fit.parameters.kind[cause.position] > Kind.X:
            return None
        branch = int(fit.parameters.element[cause.position])
        table = self.original.model.network.branches
        huge = abs(fit.value(cause)) > _AS_GOOD_AS_OPEN * np.hypot(table.r[branch], table.x[branch])
        return Cause("topology", branch) if huge else None

    def _ranked(self, fits: dict[Cause, Hypothesis]) -> list[Cause]:
        costs = {}
        for cause, fit in fits.items():
            opening = self._as_opening((cause, fit))
            if self._is_possible(cause, fit) and not (
                opening in fits and self._is_level(fits[opening], fit)
            ):
                costs[cause] = self._cost(fit)
        # Rounded, so that equal fits keep the order of the file and not that of the last digits.
        return sorted(costs, key=lambda cause: (round(costs[cause], 2), cause))

    def _is_possible(self, cause: Cause, fit: Hypothesis) -> bool:
        """Whether there is a fit, in which no magnitude or resistance has turned negative."""
        if not fit.model.is_observable or not np.isfinite(fit.objective):
            return False
        if cause.kind == "shift" or not fit.value(cause) < -4 * fit.deviation(cause):
            return True
        if cause.kind == "measurement":
            return not types_of(fit.model.measurements).is_magnitude[cause.position]
        return fit.parameters.kind[cause.position] != Kind.R or self.original.value(cause) < 0

    def _cost(self, fit: Hypothesis) -> float:
        unlikely = sum(c.kind == "shift" and not self._given_shift[c.position] for c in fit.causes)
        return fit.objective - _PER_FREEDOM * fit.degrees_of_freedom + _UNLIKELY_SHIFT * unlikely

    def _is_level(self, fit: Hypothesis, best: Hypothesis) -> bool:
        """The margin widens where the data still scatter more than their sigmas allow."""
        return self._cost(fit) <= self._cost(best) + _TIE_MARGIN * best.scatter


def _misfit(fit: Hypothesis) -> float:
    return np.inf if np.isnan(fit.objective) else fit.objective
