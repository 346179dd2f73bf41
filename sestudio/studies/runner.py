"""Running a study, or a part of one, that a worker has claimed."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from django.conf import settings
from django.db import InterfaceError, OperationalError, close_old_connections

import estimation
from estimation import InputError, Problem
from estimation.studies.kind import Case, Parts
from estimation.studies.registry import begin_study, with_file_warnings
from estimation.studies.report import Report
from sestudio.studies import fairness, queue, recent
from sestudio.studies.models import Part, Study
from sestudio.studies.repeating import Repeating

logger = logging.getLogger(__name__)

_PROGRESS_INTERVAL = 0.25
_OUTAGE = (OperationalError, InterfaceError)

Answer = TypeVar("Answer")


class _Unwanted(Exception):
    """The study was cancelled, or has been given to another worker."""


class _OutOfTime(Exception):
    pass


class _Progress:
    """The engine's progress callback, which is also how a study is stopped."""

    def __init__(self, job: Study | Part, study: Study) -> None:
        self.job = job
        self.deadline = time.monotonic() + settings.STUDY_TIME_LIMIT - queue.seconds_spent(study)
        self.next_report = 0.0
        self.unreported: tuple[float, str] | None = None

    def __call__(self, share: float, activity: str) -> None:
        now = time.monotonic()
        if now > self.deadline:
            raise _OutOfTime
        self.unreported = float(share), activity
        if now >= self.next_report:
            self.next_report, self.unreported = now + _PROGRESS_INTERVAL, None
            if not _patiently(queue.record_progress, self.job, float(share), activity):
                raise _Unwanted

    def beat(self) -> None:
        """Also records a report that came too soon after another, as one before a long wait may."""
        queue.beat(self.job)
        if latest := self.unreported:
            queue.record_progress(self.job, *latest)


def run(job: Study | Part) -> None:
    """Run the job to its end, and record that end."""
    study = job.study if isinstance(job, Part) else job
    to_combine, started = None, time.monotonic()
    try:
        progress = _Progress(job, study)
        with Repeating(progress.beat):
            if isinstance(job, Part):
                to_combine = _compute_part(job, progress)
            else:
                _compute(job, progress)
    except _Unwanted:
        queue.confirm_cancelled(job)
    except _OutOfTime:
        limit = settings.STUDY_TIME_LIMIT
        queue.fail(job, f"It was stopped at this server's time limit of {limit:g} seconds.")
    except InputError as error:
        queue.fail(job, str(error), error.problems)
    except MemoryError:
        queue.fail(job, "It needs more memory than the worker has.")
    except _OUTAGE:
        logger.warning("Study %s lost the database, and will be queued again", study.pk)
        raise
    except Exception as error:
        logger.exception("Study %s met a fault", study.pk)
        name = type(error).__name__
        queue.fail(job, f"A fault in sestudio stopped it ({name}). The worker's log has details.")
    fairness.charge(study.team_id, time.monotonic() - started)
    if to_combine:
        run(to_combine)


def _patiently(write: Callable[..., Answer], *arguments: object) -> Answer:
    """Outlast a restart of the database. The queue's writes are conditional, so may be repeated."""
    deadline = time.monotonic() + settings.WORKER_SILENCE
    while True:
        try:
            return write(*arguments)
        except _OUTAGE:
            if time.monotonic() > deadline:
                raise
            close_old_connections()
            time.sleep(_PROGRESS_INTERVAL)


def _compute(study: Study, progress: _Progress) -> None:
    with _begun(study, progress) as (case, begun):
        if isinstance(begun, Parts):
            # A study that has parts is claimed only once all of them are done.
            results = queue.part_results(study)
            if len(results) < begun.count:
                queue.split(study, begun.count)
                return
            begun = begun.combine(results, lambda share, activity: progress(1.0, activity))
        _patiently(queue.succeed, study, with_file_warnings(begun, case))
    recent.take(study.pk)  # Its parts are of no more use.


def _compute_part(part: Part, progress: _Progress) -> Study | None:
    if part.study.engine_version != estimation.__version__:
        cause = "its parts were begun by another release of sestudio; run it again"
        raise InputError(Problem("study", cause))
    started = time.monotonic()
    with _begun(part.study, progress) as (_, parts):
        assert isinstance(parts, Parts)
        result = parts.compute(part.number, progress)
        return _patiently(queue.finish_part, part, result, time.monotonic() - started)


@contextmanager
def _begun(study: Study, progress: _Progress) -> Iterator[tuple[Case, Report | Parts]]:
    """Stored cases never change, so what was prepared for an earlier job still holds.

    A job that ends in an error keeps nothing, since it may have left things half done.
    """
    inputs = study.network_id, study.measurement_set_id
    if prepared := recent.take(study.pk):
        case, begun = prepared
    else:
        case = recent.take(inputs) or study.load_case()
        begun = begin_study(study.kind, case, study.options, progress)
    yield case, begun
    if not prepared:
        recent.keep(inputs, case)
    if isinstance(begun, Parts):
        recent.keep(study.pk, (case, begun))
