"""Applies a list of changes to a case."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from estimation.errors import InputError, Problem
from estimation.studies.changes.meters import MeterEdits
from estimation.studies.changes.models import Change, placed, refusal, settings_of
from estimation.studies.changes.network import change_branch, change_bus
from estimation.studies.changes.pmus import AddedPmus
from estimation.studies.kind import Case


def apply_changes(case: Case, changes: Sequence[Change]) -> Case:
    """The changed case, in which a part that is left alone is the same object.

    PMUs come last, so that they read the case as the other changes leave it. Raises `InputError`
    with the problems of every change that cannot be made.
    """
    network, measurements = case.network, case.measurements
    meters = None if measurements is None else MeterEdits(network, measurements)

    def make(change: Change) -> None:
        nonlocal network
        if not settings_of(change):
            raise refusal("it sets nothing")
        if change.kind == "branch":
            network = change_branch(network, change)
        elif change.kind == "bus":
            network = change_bus(network, change)
        elif meters is None:
            raise refusal("it needs a measurement set, and the case has none")
        elif change.kind == "meter":
            meters.make(change)

    numbered = list(enumerate(changes, start=1))
    _each(make, numbered)
    if meters is not None:
        pmus = AddedPmus(network, meters.result())
        _each(pmus.add, (pair for pair in numbered if pair[1].kind == "pmu"))
        measurements = pmus.result
    if network is case.network and measurements is case.measurements:
        cause = "they leave the case as it is" if changes else "there are none"
        raise InputError(Problem("changes", cause))
    return Case(network, measurements)


def _each(make: Callable[[Any], None], changes: Iterable[tuple[int, Change]]) -> None:
    problems = []
    for number, change in changes:
        try:
            make(change)
        except InputError as error:
            problems += placed(error, number, change.kind, change.id)
    if problems:
        raise InputError(problems)
