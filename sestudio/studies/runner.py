"""Running a study that a worker has claimed."""

import logging
import time

from django.conf import settings
from django.db import InterfaceError, OperationalError

from estimation import InputError
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from sestudio.studies import queue
from sestudio.studies.models import Study
from sestudio.studies.repeating import Repeating

logger = logging.getLogger(__name__)

_PROGRESS_INTERVAL = 0.25


class _Unwanted(Exception):
    """The study was cancelled, or has been given to another worker."""


class _OutOfTime(Exception):
    pass


class _Progress:
    """The engine's progress callback, which is also how a study is stopped."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.deadline = time.monotonic() + settings.STUDY_TIME_LIMIT
        self.next_report = 0.0

    def __call__(self, share: float, activity: str) -> None:
        now = time.monotonic()
        if now > self.deadline:
            raise _OutOfTime
        if now >= self.next_report:
            self.next_report = now + _PROGRESS_INTERVAL
            if not queue.record_progress(self.study, float(share), activity):
                raise _Unwanted


def run(study: Study) -> None:
    """Run the study to its end, and record that end."""
    try:
        with Repeating(lambda: queue.beat(study)):
            _compute(study)
    except _Unwanted:
        queue.confirm_cancelled(study)
    except _OutOfTime:
        limit = settings.STUDY_TIME_LIMIT
        queue.fail(study, f"It was stopped at this server's time limit of {limit:g} seconds.")
    except InputError as error:
        queue.fail(study, str(error), error.problems)
    except MemoryError:
        queue.fail(study, "It needs more memory than the worker has.")
    except (OperationalError, InterfaceError):
        # The database went away, through no fault of the study, which goes silent and is requeued.
        raise
    except Exception as error:
        logger.exception("Study %s failed", study.pk)
        name = type(error).__name__
        queue.fail(study, f"A fault in sestudio stopped it ({name}). The worker's log has details.")


def _compute(study: Study) -> None:
    progress = _Progress(study)
    measurements = study.measurement_set.load() if study.measurement_set else None
    case = Case(study.network.load(), measurements)
    queue.succeed(study, run_study(study.kind, case, study.options, progress))
