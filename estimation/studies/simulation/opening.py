"""One trial of a simulation study, as the input of an ordinary estimate."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from estimation.errors import InputError, Problem
from estimation.measurements.measurement_set import MeasurementSet
from estimation.network.model import Network
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS
from estimation.studies.simulation.trials import Trials
from estimation.wording import listed


class OpenedTrial(NamedTuple):
    """`network` is the estimator's model: the case's own object, if the trial leaves it alone."""

    network: Network
    measurements: MeasurementSet
    options: dict[str, Any]
    title: str


def has_trials(kind: str) -> bool:
    run = KINDS[kind].run if kind in KINDS else None
    return isinstance(run, type) and issubclass(run, Trials)


def open_trial(
    kind: str, case: Case, options: Mapping[str, Any], number: int, method: str | None = None
) -> OpenedTrial:
    """Draw the trial again. Without a `method`, it is the study's first."""
    if not has_trials(kind):
        raise InputError(Problem("trial", f"a study of kind {kind} has no trials"))
    study = KINDS[kind].run(case, KINDS[kind].options.parse(options), lambda share, activity: None)
    assert isinstance(study, Trials)
    if not 1 <= number <= study.trial_count:
        raise InputError(Problem("trial", f"the trials are 1 to {study.trial_count:,}"))
    chosen = next((name for name in study.methods if method in (None, name)), None)
    if chosen is None:
        raise InputError(Problem("method", f"the study ran only {listed(study.methods, 20)}"))
    trial = study.trial(number)
    if trial.measurements is None:
        raise InputError(Problem("trial", f"trial {number} has no power flow, and so no readings"))
    title = f"Trial {number}: {trial.about}"
    measurements = trial.measurements.replace(name=title)
    return OpenedTrial(trial.network, measurements, study.estimate_options(chosen), title)
