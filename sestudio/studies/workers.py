"""A set of Celery worker processes that lives exactly as long as its parent.

Each process runs Celery's solo pool, the only one that works on every platform, and the parent
replaces any that dies. Django is imported inside functions, since a new process starts here.
"""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Self

from sestudio.runtime.loading import loading
from sestudio.runtime.startup import start_django

logger = logging.getLogger(__name__)

_GRACE_SECONDS = 5.0


class Workers:
    """Nothing is ever sent down the lifeline. It closes when the parent ends, even by a kill."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.context = multiprocessing.get_context("spawn")
        self.lifeline, self.parent_end = self.context.Pipe(duplex=False)
        self.processes: list[BaseProcess] = []

    def __enter__(self) -> Self:
        self.processes = [self._start() for _ in range(self.count)]
        return self

    def __exit__(self, *exception: object) -> None:
        self.parent_end.close()
        deadline = time.monotonic() + _GRACE_SECONDS
        for process in self.processes:
            process.join(max(0.0, deadline - time.monotonic()))
            process.kill()
            process.join()
            _release(process.pid, crashed=False)

    def replace_dead(self) -> None:
        for position, process in enumerate(self.processes):
            if process.exitcode is not None:
                logger.warning("A worker ended with code %s; starting another", process.exitcode)
                _release(process.pid, crashed=process.exitcode != -signal.SIGTERM)
                self.processes[position] = self._start()

    def _start(self) -> BaseProcess:
        process = self.context.Process(target=_work, args=(self.lifeline,), daemon=True)
        # The process inherits this, which covers the time before it can ignore Ctrl-C itself.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        return process


def _work(lifeline: Connection) -> None:
    # Ctrl-C and a closed terminal reach every process, and are for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    start_django()
    with loading():
        from sestudio.studies.tasks import app

    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()
    app.WorkController(
        pool_cls="solo",
        concurrency=1,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()


def _end_with_parent(lifeline: Connection) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()
    from sestudio.studies.tasks import stop_claiming

    stop_claiming()
    _release(os.getpid(), crashed=False)
    os._exit(0)


def _release(pid: int | None, *, crashed: bool) -> None:
    from django.db import Error, close_old_connections

    from sestudio.studies.queue import release_worker
    from sestudio.studies.tasks import worker_name

    try:
        close_old_connections()
        release_worker(worker_name(pid or 0), crashed=crashed)
    except Error as error:
        logger.warning("A worker's study will be requeued later: %s", error)
