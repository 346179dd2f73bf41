"""The search for gross errors: take out the worst, estimate again, and put back what then fits.

After Abur and Gómez-Expósito, "Power System State Estimation", chapter 5. Errors that do not
disturb one another go in the same round, so many cost little more than one.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.bad_data.suspects import Suspect, impossible_readings, pick_suspects
from estimation.measurements.critical import CriticalMeasurements, find_critical
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model
from estimation.network.uncertainty import UncertainParameters
from estimation.solver.residual_covariance import ResidualCovariance, in_polar_form

_MAX_ROUNDS = 60
# Following up more alarms than this takes long, and their cause is then unlikely to be the meters.
_MAX_ALARMS = 4000
# How often to take out the wildest readings, twice as many each time, in search of any estimate.
_MAX_RESCUES = 6
# Normalised residuals beyond the first number, and within a share of the largest, are a close call.
_BENDING, _CLOSE_CALL, _MAX_TRIALS = 50.0, 0.8, 8
# A sigma this many times larger leaves a meter in the model, but without influence.
_SILENCED = 1e4


@dataclass(frozen=True)
class ResidualTest:
    """An estimate as the search sees it. `normalized` are its signed normalised residuals."""

    model: Model
    state: Floats | None
    plausible: bool
    normalized: Floats
    threshold: float
    uncertain: UncertainParameters | None

    @cached_property
    def alarmed(self) -> bool:
        return bool((abs(self.normalized) > self.threshold).any())

    @property
    def is_sound(self) -> bool:
        """Whether its residuals mean anything."""
        return self.state is not None and (self.plausible or not self.alarmed)

    @cached_property
    def criticality(self) -> CriticalMeasurements:
        return find_critical(self.model)


@dataclass(frozen=True)
class BadData:
    """What the search found, largest first. Arrays are by measurement.

    `residuals` are against the estimate without the suspects, `deviations` their standard
    deviations; both are NaN but for each suspect's `row`. `cleared` marks the measurements that fit
    that estimate, and `impossible` those that no plausible state would.
    """

    suspects: list[Suspect]
    residuals: Floats
    deviations: Floats
    cleared: Bools
    impossible: Bools

    @property
    def blamed(self) -> Bools:
        return self._marked(self.suspects)

    @property
    def removable(self) -> Bools:
        return self._marked([suspect for suspect in self.suspects if suspect.removable])

    def _marked(self, suspects: list[Suspect]) -> Bools:
        marked = np.zeros(len(self.cleared), bool)
        for suspect in suspects:
            marked[suspect.rows] = True
        return marked


class Search:
    """`refit` estimates without the marked rows, or gives None if less would be observable.

    `prepare` makes the method's model of other measurements.
    """

    def __init__(
        self,
        first: ResidualTest,
        values: Floats,
        refit: Callable[[Bools], ResidualTest | None],
        prepare: Callable[[MeasurementSet], Model],
    ) -> None:
        self._first = self._fit = first
        self._values, self._refit, self._prepare = values, refit, prepare
        # One row of a tie is out too, since any of them gives the same residuals to go on with.
        self._out: dict[int, Suspect] = {}
        self._needed: list[Suspect] = []
        self._put_back_before: set[int] = set()
        self._settled: set[int] = set()
        self._rescues = self._alarms = 0
        self._cleaner_state: Floats | None = None
        self._residuals = self._deviations = np.full(len(values), np.nan)

    def run(self, known: Sequence[Suspect] = ()) -> BadData:
        """`known` are errors that an earlier stage found. They go first, and may be put back."""
        first = self._first
        impossible = np.zeros(len(self._values), bool)
        if first.model.is_observable and (first.alarmed or not first.plausible):
            impossible = impossible_readings(first.model, self._values)
            self._search(impossible, known)
        suspects = [*self._out.values(), *self._needed]
        suspects.sort(key=lambda suspect: -np.nan_to_num(suspect.size, nan=np.inf))
        cleared = self._fit.is_sound & ~(abs(self._fit.normalized) > self._fit.threshold)
        return BadData(suspects, self._residuals, self._deviations, cleared, impossible)

    def _search(self, impossible: Bools, known: Sequence[Suspect]) -> None:
        sigmas = self._first.model.measurements.sigmas
        self._take_out(
            [
                Suspect(row, np.array([row]), np.nan, bool(sigmas[row] > 0))
                for row in np.flatnonzero(impossible).tolist()
            ]
        )
        certain = dict(self._out), [*self._needed]
        self._take_out([suspect for suspect in known if not impossible[suspect.row]])
        for _ in range(_MAX_ROUNDS):
            self._needed = []
            self._settle_ties()
            if not self._take_out(self._pick()) and not self._put_back():
                break
        else:
            self._measure_errors()
        if not self._fit.is_sound:
            # Guesses that led to no estimate are no evidence against a meter.
            self._out, self._needed = certain
        else:
            named = {suspect.row for suspect in self._needed}
            self._needed += [suspect for suspect in certain[1] if suspect.row not in named]

    def _pick(self) -> list[Suspect]:
        fit = self._fit
        # Beyond this, what is left could no longer outvote what is out.
        room = (self._first.model.degrees_of_freedom + 1) // 2 - len(self._out)
        if room <= 0 or self._alarms >= _MAX_ALARMS:
            return []
        cleaner, self._cleaner_state = self._cleaner_state, None
        if fit.is_sound and not fit.alarmed:
            return []
        if cleaner is not None:
            return self._suspects_at(cleaner)[:room]
        if fit.is_sound and fit.state is not None:
            return self._suspects_by_method(fit.state)[:room]
        if self._rescues == _MAX_RESCUES:
            return []
        # A linear fit cannot diverge, and a wild value stands far out of its own errors.
        wildest = self._suspects_at(fit.model.no_load_state())[: min(room, 2**self._rescues)]
        self._rescues += 1
        return [replace(suspect, size=np.nan) for suspect in wildest]

    def _suspects_by_method(self, state: Floats) -> list[Suspect]:
        """A large error bends the state, and with it the ranking, so close calls are tried out."""
        fit = self._fit
        sizes = np.nan_to_num(abs(fit.normalized))
        close = np.flatnonzero(sizes > max(_CLOSE_CALL * sizes.max(), _BENDING))
        if len(close) > 1:
            correlation = ResidualCovariance(
                fit.model, self._values, state, fit.uncertain
            ).correlations
            close = close[abs(correlation(int(np.argmax(sizes)))[close]) > _CLOSE_CALL]
        if len(close) > 1:
            best = self._best_without(close[np.argsort(-sizes[close])], self._out)
            if best and best[1].state is not None:
                return self._suspects_at(best[1].state)
        return self._suspects_at(state, fit.normalized)

    def _best_without(self, rows: Ints, out: Iterable[int]) -> tuple[int, ResidualTest] | None:
        """Of the first few rows, the one whose removal after `out` leaves the best fit."""
        trials = {
            row: self._refit(self._marked([*out, row])) for row in rows[:_MAX_TRIALS].tolist()
        }
        sound = [(row, fit) for row, fit in trials.items() if fit and fit.is_sound]
        return min(sound, key=lambda trial: np.nansum(trial[1].normalized ** 2), default=None)

    def _settle_ties(self) -> None:
        """The rows of a tie are alike only to first order: the wrong one out may leave a misfit."""
        ties = [one for one in self._out.values() if len(one.rows) > 1]
        for tie in [one for one in ties if one.row not in self._settled][:_MAX_TRIALS]:
            if self._fit.is_sound and not self._fit.alarmed:
                return
            self._settled.update(tie.rows.tolist())
            others = {row: one for row, one in self._out.items() if row != tie.row}
            rivals = np.setdiff1d(tie.rows, list(self._out))
            if best := self._best_without(np.append(tie.row, rivals), others):
                row, self._fit = best
                self._out = others | {row: replace(tie, row=row)}

    def _suspects_at(self, state: Floats, normalized: Floats | None = None) -> list[Suspect]:
        """From the method's own residuals where given, else from the linear fit at `state`."""
        fit = self._fit
        covariance = ResidualCovariance(fit.model, self._values, state, fit.uncertain)
        if normalized is None:
            normalized = covariance.normalized_residuals()
        elif fit.model.has_constraints:
            exact = fit.model.measurements.sigmas == 0
            normalized = np.where(exact, covariance.normalized_residuals(), normalized)
        found = pick_suspects(fit.model, fit.criticality, covariance, normalized, fit.threshold)
        self._alarms += covariance.columns_solved
        return found

    def _take_out(self, suspects: list[Suspect]) -> bool:
        """Take out as many as observability allows. Returns whether that is any."""
        if not suspects:
            return False
        critical = self._fit.criticality.critical
        spare = [suspect for suspect in suspects if not critical[suspect.row]]
        self._needed += [replace(s, removable=False) for s in suspects if critical[s.row]]
        if not spare:
            return False
        if self._try(self._out | {suspect.row: suspect for suspect in spare}):
            return True
        if len(spare) == 1:
            self._needed.append(replace(spare[0], removable=False))
            return False
        half = len(spare) // 2
        return self._take_out(spare[:half]) | self._take_out(spare[half:])

    def _put_back(self) -> bool:
        """Return the rows that the estimate without them agrees with, each at most once."""
        self._measure_errors()
        fits = abs(self._residuals) <= self._fit.threshold * self._deviations
        back = {row for row in self._out if fits[row]} - self._put_back_before
        if not back:
            return False
        # A tie may come apart with more redundancy, and seen from a state that no error bends.
        self._cleaner_state, self._settled = self._fit.state, set()
        back |= {row for row, suspect in self._out.items() if len(suspect.rows) > 1}
        self._put_back_before |= {row for row in back if fits[row]}
        return self._try({row: suspect for row, suspect in self._out.items() if row not in back})

    def _try(self, out: dict[int, Suspect]) -> bool:
        fit = self._refit(self._marked(out)) if out else self._first
        if fit is not None:
            self._fit, self._out = fit, out
        return fit is not None

    def _measure_errors(self) -> None:
        self._residuals = self._deviations = np.full(len(self._values), np.nan)
        if not self._out or self._fit.state is None or not self._fit.is_sound:
            return
        meters = self._first.model.measurements.replace(values=self._values)
        self._residuals, self._deviations = left_out_residuals(
            meters, self._marked(self._out), self._fit.state, self._prepare, self._fit.uncertain
        )
        for row, suspect in self._out.items():
            if np.isnan(suspect.size):
                size = abs(self._residuals[row]) / self._deviations[row]
                self._out[row] = replace(suspect, size=float(size))

    def _marked(self, out: Iterable[int]) -> Bools:
        return np.isin(np.arange(len(self._values)), list(out))


def left_out_residuals(
    meters: MeasurementSet,
    left_out: Bools,
    state: Floats,
    prepare: Callable[[MeasurementSet], Model],
    uncertain: UncertainParameters | None,
) -> tuple[Floats, Floats]:
    """The residuals of rows that `state` was estimated without, and their standard deviations."""
    silenced = np.where(left_out, _SILENCED * np.maximum(meters.sigmas, 1e-3), meters.sigmas)
    model = in_polar_form(prepare(meters.replace(sigmas=silenced)))
    covariance = ResidualCovariance(model, meters.values, state, uncertain)
    of_estimate = np.maximum(silenced[left_out] ** 2 - covariance.variances[left_out], 0)
    residuals, deviations = np.full((2, len(meters)), np.nan)
    residuals[left_out] = covariance.residuals()[left_out]
    deviations[left_out] = np.sqrt(meters.sigmas[left_out] ** 2 + of_estimate)
    return residuals, deviations
