"""Background chores that must go on while a worker computes."""

import logging
import threading
from collections.abc import Callable

from django.conf import settings
from django.db import close_old_connections, connection

logger = logging.getLogger(__name__)


class Repeating(threading.Thread):
    """Does a chore many times within the silence that marks a worker as dead."""

    def __init__(self, chore: Callable[[], None]) -> None:
        super().__init__(daemon=True)
        self.chore = chore
        self.stopping = threading.Event()

    def run(self) -> None:
        while not self.stopping.wait(min(2.0, settings.WORKER_SILENCE / 10)):
            self.do_chore()
        connection.close()

    def do_chore(self) -> None:
        try:
            close_old_connections()
            self.chore()
        except Exception as error:  # The database may be back by the next round.
            logger.warning("A worker's upkeep failed and will be tried again: %s", error)

    def stop(self) -> None:
        self.stopping.set()
        self.join()

    def __enter__(self) -> None:
        self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()
