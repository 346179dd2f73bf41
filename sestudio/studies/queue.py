"""Every change of a study's status.

Each is one conditional UPDATE, so that any number of web servers and workers may race for it and
a study still ends exactly once.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from django.db import transaction
from django.db.models import F, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

import estimation
from estimation import InputError, Problem
from estimation.studies.registry import KINDS
from estimation.studies.report import Report
from estimation.studies.storage import dump_table
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.celery import wake_worker
from sestudio.studies.models import ResultTable, Status, Study, Worker, silence_cutoff
from sestudio.teams.models import User

logger = logging.getLogger(__name__)

MOST_LOST_ATTEMPTS = 3


def submit(
    user: User,
    kind: str,
    network: StoredNetwork,
    measurement_set: StoredMeasurementSet | None,
    options: Mapping[str, Any],
    name: str = "",
) -> Study:
    """Queue a study in its network's team, or raise `InputError` with all that is wrong."""
    definition = KINDS[kind]
    problems = []
    if measurement_set is None and definition.measurements == "required":
        problems.append(Problem("measurement_set", f"the {kind} study needs measurements"))
    if measurement_set is not None and measurement_set.network_id != network.pk:
        problems.append(Problem("measurement_set", "it was made for another network"))
    try:
        parsed = definition.options.parse(options)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(problems)
    study = Study.objects.create(
        team_id=network.team_id,
        created_by=user,
        name=name,
        kind=kind,
        network=network,
        measurement_set=None if definition.measurements == "unused" else measurement_set,
        options=parsed.model_dump(mode="json"),
    )
    transaction.on_commit(wake_worker)
    return study


def cancel(study: Study) -> None:
    """A queued study ends now, and a running one when it next reports progress."""
    row = Study.objects.filter(pk=study.pk)
    row.filter(status__in=[Status.QUEUED, Status.RUNNING]).update(cancel_requested=True)
    _end(row.filter(status=Status.QUEUED), Status.CANCELLED)
    study.refresh_from_db()


def waiting() -> QuerySet[Study]:
    """The queued studies, in the order in which workers take them."""
    return Study.objects.filter(status=Status.QUEUED).order_by("created_at")


def claim_next(worker: str) -> Study | None:
    while study := waiting().select_related("network", "measurement_set").first():
        unclaimed = waiting().filter(pk=study.pk, attempt=study.attempt)
        study.attempt += 1
        if unclaimed.update(
            status=Status.RUNNING,
            attempt=study.attempt,
            worker=worker,
            engine_version=estimation.__version__,
            started_at=timezone.now(),
            heartbeat_at=Now(),
        ):
            return study
    return None


def _held(study: Study) -> QuerySet[Study]:
    """The study's row, if it is still running under the claim that `study` was returned by."""
    return Study.objects.filter(pk=study.pk, status=Status.RUNNING, attempt=study.attempt)


def beat(study: Study) -> None:
    _held(study).update(heartbeat_at=Now())


def record_progress(study: Study, share: float, activity: str) -> bool:
    """Returns whether to go on."""
    wanted = _held(study).filter(cancel_requested=False)
    return bool(wanted.update(progress=share, activity=activity, heartbeat_at=Now()))


def succeed(study: Study, report: Report) -> None:
    tables = [
        ResultTable(
            study=study,
            name=name,
            title=table.title,
            row_count=len(table),
            content=dump_table(table),
        )
        for name, table in report.tables.items()
    ]
    result = {"progress": 1.0, "summary": report.summary, "warnings": report.warnings}
    with transaction.atomic():
        if _end(_held(study).filter(cancel_requested=False), Status.SUCCEEDED, **result):
            ResultTable.objects.bulk_create(tables)
        else:
            confirm_cancelled(study)


def fail(study: Study, error: str, problems: Sequence[Problem] = ()) -> None:
    _end(_held(study), Status.FAILED, error=error, problems=[asdict(p) for p in problems])


def confirm_cancelled(study: Study) -> None:
    _end(_held(study), Status.CANCELLED)


def release_worker(worker: str, *, crashed: bool) -> None:
    """Put back what a worker was running when it ended. Only a crash counts against a study."""
    Worker.objects.filter(name=worker).delete()
    _requeue(Study.objects.filter(status=Status.RUNNING, worker=worker), lost=crashed)


def requeue_silent() -> None:
    """Put back the studies of workers that vanished without a word."""
    Worker.objects.filter(seen_at__lt=silence_cutoff()).delete()
    silent = Study.objects.filter(status=Status.RUNNING, heartbeat_at__lt=silence_cutoff())
    _requeue(silent, lost=True)


def _requeue(running: QuerySet[Study], *, lost: bool) -> None:
    for pk, lost_before in list(running.values_list("pk", "lost_attempts")):
        row = running.filter(pk=pk)
        if _end(row.filter(cancel_requested=True), Status.CANCELLED):
            continue
        if lost and lost_before + 1 >= MOST_LOST_ATTEMPTS:
            error = (
                f"Its worker died {MOST_LOST_ATTEMPTS} times while running it. "
                "The study may need more memory than the machine has."
            )
            if _end(row, Status.FAILED, error=error):
                logger.error("Study %s failed: %s", pk, error)
        elif row.update(
            status=Status.QUEUED,
            progress=0.0,
            activity="",
            started_at=None,
            lost_attempts=F("lost_attempts") + int(lost),
        ):
            logger.warning("Study %s is queued again, because its worker ended", pk)


def _end(rows: QuerySet[Study], status: Status, **fields: Any) -> bool:
    return bool(rows.update(status=status, activity="", finished_at=timezone.now(), **fields))
