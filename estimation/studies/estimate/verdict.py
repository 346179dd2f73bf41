"""An estimate judged in one plain sentence, with what to do next."""

from typing import NamedTuple

import numpy as np

from estimation.diagnostics.conditioning import Conditioning
from estimation.diagnostics.correction_trial import SignOrUnitError
from estimation.diagnostics.observability import ObservabilityAnalysis
from estimation.errors import FailureReason
from estimation.estimators.result import Estimate, details_of, fit_of
from estimation.estimators.warnings import METER_THE_DIRECTION, direction_doubt
from estimation.studies.estimate.bad_data_sentences import BadDataSentences
from estimation.studies.estimate.measurements import pseudo_rows
from estimation.studies.observability.report import (
    critical_clause,
    restoring_step,
    zero_injection_hints,
)
from estimation.studies.report import Scalar
from estimation.wording import counted, named

_CHECK_EVERYTHING = "Check the units and signs of the readings, and the branch statuses."
_DIAGNOSE = "The study diagnose also looks at the network's parameters and branch statuses."
# When a larger share of the meters has to go, the fault is unlikely to be theirs.
_MAX_REMOVED_SHARE = 0.1
# A sound case may need more iterations than this.
_FEW_ITERATIONS = 20


class _Judgement(NamedTuple):
    outcome: str
    verdict: str
    next_step: str = ""


class Verdict:
    def __init__(
        self, result: Estimate, seen: ObservabilityAnalysis, mistakes: list[SignOrUnitError]
    ) -> None:
        self._result, self._seen = result, seen
        self._shared = next((mistake for mistake in mistakes if mistake.is_shared), None)
        self._errors = BadDataSentences(seen.network, result, [] if self._shared else mistakes)
        self._conditioning = Conditioning(
            seen.network.buses.id, result.condition_number, result.vm_std_pu, result.va_std_deg
        )
        if (
            result.status == "diverged"
            and not mistakes
            and not details_of(result).bad_data.suspects
        ):
            self._conditioning = Conditioning.before_estimating(seen.model)

    def summary(self) -> dict[str, Scalar]:
        judgement = self._failure() or self._misfit() or self._fit()
        return {key: text for key, text in judgement._asdict().items() if text}

    def warnings(self) -> list[str]:
        errors, found = self._errors, []
        if not self._shared:
            found += errors.warnings()
        elif errors.removed:
            found.append(f"Removed: {errors.names(errors.removed)}.")
        if self._result.plausible:
            found += self._conditioning.warnings
            if critical := critical_clause(self._seen):
                found.append(f"{critical[0].upper()}{critical[1:]}.")
        meters = fit_of(self._result).measurements
        if len(pseudo := pseudo_rows(self._result)):
            buses = named("bus", np.unique(self._seen.network.buses.id[meters.buses[pseudo]]))
            found.append(f"The network file's loads stand in for meters at {buses}.")
        return found + zero_injection_hints(self._seen)

    def _failure(self) -> _Judgement | None:
        """There is no estimate, or none that a power system could be in."""
        result = self._result
        if result.status == "unobservable":
            verdict = f"The network is unobservable. {result.explanation}"
            return _Judgement("none", verdict, restoring_step(self._seen))
        if result.plausible:
            return None
        outcome, lead = "doubtful", "The best fit is not a state that a power system can be in"
        if result.status == "diverged":
            outcome, lead = "none", "The estimate diverged"
        if self._shared:
            return _Judgement(outcome, f"{lead}. {self._shared.sentence}", self._shared.remedy)
        if self._errors.left:
            verdict = f"{lead}, because {self._errors.misfit()}."
            return _Judgement(outcome, verdict, self._error_step())
        if result.status != "diverged":
            return _Judgement(outcome, f"{lead}.", _CHECK_EVERYTHING)
        step = _CHECK_EVERYTHING if result.method == "auto" else "Try the method auto."
        limit = fit_of(result).setup.options.max_iterations
        if result.failure_reason == FailureReason.ITERATION_LIMIT and limit < _FEW_ITERATIONS:
            step = "Raise the iteration limit."
        elif weakness := self._conditioning.weakness:
            step = f"The network is observable, but ill-conditioned: {weakness}. Add meters there."
        elif self._conditioning.warnings:
            step = f"{self._conditioning.warnings[0]} {step}"
        return _Judgement(outcome, f"{lead}. {result.explanation}", step)

    def _error_step(self) -> str:
        """One wrong branch makes several sound meters look wrong."""
        step = self._errors.next_step()
        return f"{step} {_DIAGNOSE}" if len(self._errors.left) > 1 else step

    def _done(self) -> str:
        result, seen, removed = self._result, self._seen, self._errors.removed
        done = f"The estimate converged in {counted(result.iterations, 'iteration')}"
        if (unknown := ~(seen.angle_known & seen.magnitude_known)).any():
            done = f"The estimate covers all but {named('bus', seen.network.buses.id[unknown], 4)}"
        elif seen.blind_branches.any():
            branches = named("branch", seen.network.branches.id[seen.blind_branches], 4)
            done = f"The estimate covers all but the flow in {branches}"
        if len(removed) > 3:
            done += f" without {len(removed):,} bad measurements"
        elif removed:
            done += f" without {self._errors.names(removed)}"
        return done

    def _misfit(self) -> _Judgement | None:
        result, errors, done = self._result, self._errors, self._done()
        scattered = result.chi_square_passed is False or fit_of(result).test.alarmed
        if self._shared:
            return _Judgement("doubtful", self._shared.sentence, self._shared.remedy)
        if not self._seen.model.estimates_magnitudes and scattered:
            verdict = f"{done}, but its lossless model does not fit the measurements."
            return _Judgement("doubtful", verdict, "Try the method auto before blaming a meter.")
        suspects = len(details_of(result).bad_data.suspects)
        if suspects > max(3, _MAX_REMOVED_SHARE * len(result.measurements)):
            verdict = (
                f"{done}, but {suspects:,} measurements do not fit: too many "
                "for the fault to be theirs alone."
            )
            return _Judgement("doubtful", verdict, f"Check the sigmas. {_DIAGNOSE}")
        if errors.left:
            return _Judgement("doubtful", f"{done}, but {errors.misfit()}.", self._error_step())
        if scattered:
            verdict = f"{done}, but the measurements scatter more than their sigmas allow."
            step = f"Check the sigmas: no single meter stands out. {_DIAGNOSE}"
            return _Judgement("doubtful", verdict, step)
        return None

    def _fit(self) -> _Judgement:
        result, errors, done = self._result, self._errors, self._done()
        step = "" if self._seen.observable else restoring_step(self._seen)
        if weakness := self._conditioning.weakness:
            step = step or "The network is observable there, but ill-conditioned. Add meters."
            return _Judgement("doubtful", f"{done}, but {weakness}.", step)
        if result.degrees_of_freedom <= 0:
            verdict = f"{done}, but no measurement is redundant, so an error in one could not show."
            return _Judgement("doubtful", verdict, step or "Add meters to check the others.")
        if doubt := direction_doubt(fit_of(result).model, fit_of(result).solution):
            return _Judgement("doubtful", f"{done}, but {doubt}.", METER_THE_DIRECTION)
        subject = "other measurements" if errors.removed else "measurements"
        verdict = f"{done}, and the {subject} agree with it to within their accuracy."
        if result.status == "partial":
            return _Judgement("doubtful", verdict, step or result.explanation)
        return _Judgement("good", verdict, errors.next_step() if errors.removed else "")
