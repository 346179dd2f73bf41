"""Holding a request until its study ends, so that a client need not poll."""

import threading
import time

from django.conf import settings

from sestudio.studies.models import UNFINISHED, Study

MAX_SECONDS = 50

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 0.5
_places = threading.BoundedSemaphore(settings.MAX_WAITING)


def wait_for(study: Study, seconds: float) -> bool:
    """Returns False at once if so many wait already that other requests would go unserved."""
    if not _places.acquire(blocking=False):
        return False
    try:
        deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
        unfinished = Study.objects.filter(pk=study.pk, status__in=UNFINISHED)
        while (left := deadline - time.monotonic()) > 0 and unfinished.exists():
            time.sleep(min(pause, left))
            pause = min(pause * 1.2, _LONGEST_PAUSE)
    finally:
        _places.release()
    return True
