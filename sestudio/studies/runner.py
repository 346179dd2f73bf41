"""Running a study, or a part of one, that a worker has claimed."""

import logging
import time
from uuid import UUID

from django.conf import settings
from django.db import InterfaceError, OperationalError

import estimation
from estimation import InputError, Problem
from estimation.studies.kind import Case, Parts
from estimation.studies.registry import begin_study, with_file_warnings
from estimation.studies.report import Report
from sestudio.studies import queue
from sestudio.studies.models import Part, Study
from sestudio.studies.repeating import Repeating

logger = logging.getLogger(__name__)

_PROGRESS_INTERVAL = 0.25
_MOST_REMEMBERED = 4

# The studies in parts that this worker last took, so that it prepares each of them once.
_remembered: dict[UUID, tuple[Case, Parts]] = {}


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
            if not queue.record_progress(self.job, float(share), activity):
                raise _Unwanted

    def beat(self) -> None:
        """Also records a report that came too soon after another, as one before a long wait may."""
        queue.beat(self.job)
        if latest := self.unreported:
            queue.record_progress(self.job, *latest)


def run(job: Study | Part) -> None:
    """Run the job to its end, and record that end."""
    study = job.study if isinstance(job, Part) else job
    to_combine = None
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
    except (OperationalError, InterfaceError):
        # The database went away, through no fault of the study, which goes silent and is requeued.
        raise
    except Exception as error:
        logger.exception("Study %s failed", study.pk)
        name = type(error).__name__
        queue.fail(job, f"A fault in sestudio stopped it ({name}). The worker's log has details.")
    if to_combine:
        run(to_combine)


def _compute(study: Study, progress: _Progress) -> None:
    case, begun = _begin(study, progress)
    if isinstance(begun, Parts):
        # A study that has parts is claimed only once all of them are done.
        results = queue.part_results(study)
        if len(results) < begun.count:
            queue.split(study, begun.count)
            return
        begun = begun.combine(results, lambda share, activity: progress(1.0, activity))
        del _remembered[study.pk]
    queue.succeed(study, with_file_warnings(begun, case))


def _compute_part(part: Part, progress: _Progress) -> Study | None:
    if part.study.engine_version != estimation.__version__:
        cause = "its parts were begun by another release of sestudio; run it again"
        raise InputError(Problem("study", cause))
    started = time.monotonic()
    _, parts = _begin(part.study, progress)
    assert isinstance(parts, Parts)
    result = parts.compute(part.number, progress)
    return queue.finish_part(part, result, time.monotonic() - started)


def _begin(study: Study, progress: _Progress) -> tuple[Case, Report | Parts]:
    if study.pk in _remembered:
        return _remembered[study.pk]
    case = study.load_case()
    begun = begin_study(study.kind, case, study.options, progress)
    if isinstance(begun, Parts):
        if len(_remembered) >= _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
        _remembered[study.pk] = case, begun
    return case, begun
