"""Every change of status, of a study or of one of its parts.

Each is one conditional UPDATE, so that any number of web servers and workers may race for it and
a study still ends exactly once.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import Count, F, Q, QuerySet, Sum
from django.db.models.functions import Now
from django.utils import timezone

import estimation
from estimation import InputError, Problem
from estimation.formats.archive import Arrays
from estimation.studies.registry import KINDS
from estimation.studies.report import Report
from estimation.studies.storage import dump_part, dump_table, load_part
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.celery import wake_worker
from sestudio.studies import fairness
from sestudio.studies.models import (
    UNFINISHED,
    Part,
    ResultTable,
    Status,
    Study,
    Worker,
    silence_cutoff,
)
from sestudio.teams.models import Team, User

logger = logging.getLogger(__name__)

MAX_LOST_ATTEMPTS = 3
_KILLS_WORKERS = (
    f"Its worker died {MAX_LOST_ATTEMPTS} times while running it. "
    "The study may need more memory than the machine has."
)
WAITING_FOR_SOLVER = "Waiting for the solver to finish its step"
_IN_PARTS = Q(status=Status.RUNNING, worker="")


def submit(
    user: User,
    kind: str,
    network: StoredNetwork,
    measurement_set: StoredMeasurementSet | None,
    options: Mapping[str, Any],
    name: str = "",
    gallery: str = "",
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
    study = Study(
        team_id=network.team_id,
        created_by=user,
        name=name,
        gallery=gallery,
        kind=kind,
        network=network,
        measurement_set=None if definition.measurements == "unused" else measurement_set,
        options=parsed.model_dump(mode="json"),
    )
    if definition.check and definition.needs_check(parsed):
        definition.check(study.load_case(), parsed)
    with transaction.atomic():
        _require_room(network.team_id)
        study.save()
    logger.info("Study %s (%s) queued by %s", study.pk, kind, user.username)
    transaction.on_commit(wake_worker)
    return study


def _require_room(team: UUID) -> None:
    # The lock makes submissions that arrive together count one after the other.
    Team.objects.select_for_update(no_key=True).get(pk=team)
    unfinished = Study.objects.filter(team=team, status__in=UNFINISHED)
    if unfinished.count() >= settings.MAX_QUEUED:
        cause = (
            f"the team has reached this server's limit of {settings.MAX_QUEUED:,} studies queued "
            "or running; wait for some to end, or cancel some"
        )
        raise InputError(Problem("queue", cause))


def cancel(study: Study) -> None:
    """A study that one worker holds ends when it next reports progress, and any other now."""
    row = Study.objects.filter(pk=study.pk)
    unfinished = row.filter(status__in=UNFINISHED)
    unfinished.update(cancel_requested=True, activity=WAITING_FOR_SOLVER)
    _end(row.filter(Q(status=Status.QUEUED) | _IN_PARTS), Status.CANCELLED)
    study.refresh_from_db()


def waiting() -> QuerySet[Study]:
    """The queued studies, in the order in which workers take each team's."""
    return Study.objects.filter(status=Status.QUEUED).order_by("created_at")


def waiting_parts() -> QuerySet[Part]:
    """The queued parts. Low numbers go first, so a short study overtakes a long one."""
    return Part.objects.filter(status=Status.QUEUED).order_by("number", "pk")


def claim_next(worker: str) -> Study | Part | None:
    """Teams take turns. A team's studies go before its parts, so no sweep holds them up."""
    while team := fairness.next_team():
        if job := _claim_study(worker, team) or _claim_part(worker, team):
            return job
    return None


def _claim_study(worker: str, team: UUID) -> Study | None:
    while study := waiting().filter(team=team).select_related("network", "measurement_set").first():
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


def _claim_part(worker: str, team: UUID) -> Part | None:
    while part := waiting_parts().filter(study__team=team).select_related("study").first():
        unclaimed = waiting_parts().filter(pk=part.pk, attempt=part.attempt)
        part.attempt, part.worker = part.attempt + 1, worker
        if unclaimed.update(
            status=Status.RUNNING, attempt=part.attempt, worker=worker, heartbeat_at=Now()
        ):
            return part
    return None


def _held(job: Study | Part) -> QuerySet[Any]:
    """The job's row, if it is still running under the claim that `job` was returned by."""
    rows: QuerySet[Any] = type(job).objects.all()
    return rows.filter(pk=job.pk, status=Status.RUNNING, attempt=job.attempt)


def _study_of(job: Study | Part) -> QuerySet[Study]:
    """The row of the job's study, if the job's claim still holds."""
    if isinstance(job, Study):
        return _held(job)
    return Study.objects.filter(_IN_PARTS, pk__in=_held(job).values("study"))


def beat(job: Study | Part) -> None:
    _held(job).update(heartbeat_at=Now())


def record_progress(job: Study | Part, share: float, activity: str) -> bool:
    """Returns whether to go on. The progress of a study in parts is the share of them done."""
    wanted = _study_of(job).filter(cancel_requested=False)
    if isinstance(job, Part):
        return bool(wanted.update(activity=activity))
    return bool(wanted.update(progress=share, activity=activity, heartbeat_at=Now()))


def split(study: Study, count: int) -> None:
    """Give up the claim on a study, and queue its parts for every worker."""
    with transaction.atomic():
        wanted = _held(study).filter(cancel_requested=False)
        if not wanted.update(worker="", heartbeat_at=None, attempt=F("attempt") + 1, progress=0.0):
            confirm_cancelled(study)
            return
        Part.objects.bulk_create(Part(study=study, number=number) for number in range(count))
    for _ in range(min(count, Worker.alive().count())):
        transaction.on_commit(wake_worker)


def finish_part(part: Part, result: Arrays, seconds: float) -> Study | None:
    """Store a part's result. Whoever stores the last gets the study, claimed, to combine them."""
    content = dump_part(result)
    row = Study.objects.filter(_IN_PARTS, pk=part.study_id)
    with transaction.atomic():
        # The lock makes parts that end together count one after the other.
        study = row.select_for_update().first()
        stored = {"status": Status.SUCCEEDED, "result": content, "seconds": seconds}
        if study is None or not _held(part).update(**stored):
            return None
        parts = study.parts.aggregate(
            all=Count("pk"), done=Count("pk", filter=Q(status=Status.SUCCEEDED))
        )
        row.update(progress=parts["done"] / parts["all"])
        if parts["done"] < parts["all"]:
            return None
        study.attempt += 1
        row.update(attempt=study.attempt, worker=part.worker, heartbeat_at=Now())
        return study


def part_results(study: Study) -> list[Arrays]:
    stored = study.parts.order_by("number").values_list("result", flat=True)
    return [load_part(bytes(content)) for content in stored]


def seconds_spent(study: Study) -> float:
    """The time that workers have given to the study's finished parts."""
    return float(study.parts.aggregate(total=Sum("seconds", default=0.0))["total"])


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


def fail(job: Study | Part, error: str, problems: Sequence[Problem] = ()) -> None:
    _end(_study_of(job), Status.FAILED, error=error, problems=[asdict(p) for p in problems])


def confirm_cancelled(job: Study | Part) -> None:
    _end(_study_of(job), Status.CANCELLED)


def release_worker(worker: str, *, crashed: bool) -> None:
    """Put back what a worker was running when it ended. Only a crash counts against a study."""
    Worker.objects.filter(name=worker).delete()
    _requeue(Q(worker=worker), lost=crashed)


def requeue_silent() -> None:
    """Put back the studies of workers that vanished without a word."""
    Worker.objects.filter(seen_at__lt=silence_cutoff()).delete()
    _requeue(Q(heartbeat_at__lt=silence_cutoff()), lost=True)


def _requeue(which: Q, *, lost: bool) -> None:
    _requeue_studies(Study.objects.filter(which, status=Status.RUNNING), lost=lost)
    _requeue_parts(Part.objects.filter(which, status=Status.RUNNING), lost=lost)


def _requeue_parts(running: QuerySet[Part], *, lost: bool) -> None:
    for part in list(running):
        if lost and part.lost_attempts + 1 >= MAX_LOST_ATTEMPTS:
            _end(_study_of(part), Status.FAILED, error=_KILLS_WORKERS)
        elif _held(part).update(status=Status.QUEUED, lost_attempts=F("lost_attempts") + int(lost)):
            logger.warning(
                "A part of study %s is queued again, because its worker ended", part.study_id
            )


def _requeue_studies(running: QuerySet[Study], *, lost: bool) -> None:
    for pk, lost_before in list(running.values_list("pk", "lost_attempts")):
        row = running.filter(pk=pk)
        if _end(row.filter(cancel_requested=True), Status.CANCELLED):
            continue
        if lost and lost_before + 1 >= MAX_LOST_ATTEMPTS:
            _end(row, Status.FAILED, error=_KILLS_WORKERS)
        elif row.update(
            status=Status.QUEUED,
            progress=0.0,
            activity="",
            started_at=None,
            lost_attempts=F("lost_attempts") + int(lost),
        ):
            logger.warning("Study %s is queued again, because its worker ended", pk)


def _end(rows: QuerySet[Study], status: Status, **fields: Any) -> bool:
    """End a study. Its parts go with it, which stops the workers that hold one."""
    with transaction.atomic():
        chosen = list(rows.values_list("pk", flat=True))
        now = timezone.now()
        ended = chosen and rows.update(status=status, activity="", finished_at=now, **fields)
        if ended:
            Part.objects.filter(study__in=chosen).delete()
            transaction.on_commit(partial(_log_end, chosen[0], status, fields.get("error", "")))
    return bool(ended)


def _log_end(study: UUID, status: Status, error: str) -> None:
    if error:  # It may quote a user's text, which must not be able to begin a line of its own.
        logger.warning("Study %s %s: %.300r", study, status, error)
    else:
        logger.info("Study %s %s", study, status)
