"""What a Celery worker does: take queued studies when woken, and look after the queue."""

import logging
import os
import socket
import threading
from typing import Any

from celery import bootsteps
from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.db.models.functions import Now

from sestudio.celery import WORK_TASK, app, drop_delivered_messages, wake_worker
from sestudio.studies import queue, runner
from sestudio.studies.models import Part, Study, Worker
from sestudio.studies.repeating import Repeating

logger = logging.getLogger(__name__)

_busy = threading.Event()
_claiming = threading.Lock()


def worker_name(pid: int | None = None) -> str:
    return f"{socket.gethostname()}:{os.getpid() if pid is None else pid}"


@app.task(name=WORK_TASK)
def work() -> None:
    """Run jobs until none is waiting, so that a lost or doubled message does no harm."""
    _busy.set()
    try:
        while job := _claim_next():
            if isinstance(job, Study):
                logger.info("Study %s (%s) started on %s", job.pk, job.kind, worker_name())
            runner.run(job)
    except (OperationalError, InterfaceError) as error:
        logger.warning("The database does not answer, so queued studies will wait: %s", error)
    finally:
        _busy.clear()


def _claim_next() -> Study | Part | None:
    with _claiming:
        return queue.claim_next(worker_name())


def stop_claiming() -> None:
    """For a process about to end, lest it take again the study that it hands back."""
    _claiming.acquire()


def upkeep() -> None:
    if Worker.alive().filter(name=worker_name()).update(seen_at=Now()):
        queue.requeue_silent()
    else:
        # The database may have been away, so the others get a round to be heard again.
        Worker.objects.update_or_create(name=worker_name(), defaults={"seen_at": Now()})
    (settings.DATA_DIR / "worker.alive").touch()  # for a container's health check
    if not _busy.is_set() and (queue.waiting().exists() or queue.waiting_parts().exists()):
        wake_worker()
    drop_delivered_messages()


class Upkeep(bootsteps.StartStopStep):
    requires = ("celery.worker.components:Pool",)

    def start(self, worker: Any) -> None:
        self.thread = Repeating(upkeep)
        self.thread.start()
        self.thread.do_chore()

    def stop(self, worker: Any) -> None:
        self.thread.stop()


app.steps["worker"].add(Upkeep)
