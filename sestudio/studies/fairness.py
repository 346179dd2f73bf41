"""Sharing the workers between teams, so that none waits behind another's backlog."""

import math
from collections import Counter
from datetime import datetime
from uuid import UUID

from django.utils import timezone

from sestudio.studies.models import Part, Status, Study, Usage

# Use fades within seconds, so a team that had idle workers to itself is not made to pay for it.
_FADING_SECONDS = 5.0


def next_team() -> UUID | None:
    """Of the teams with work waiting, the one that holds the fewest workers.

    Among those it is the one that has had the least of their time lately. Counting time, not
    jobs, lets many quick estimates run for each part of another team's sweep.
    """
    studies = Study.objects.filter(status=Status.QUEUED).order_by().values_list("team", flat=True)
    parts = Part.objects.filter(status=Status.QUEUED).values_list("study__team", flat=True)
    teams = list(studies.union(parts))
    if len(teams) < 2:
        return next(iter(teams), None)
    running = Study.objects.filter(status=Status.RUNNING).exclude(worker="")
    held = Counter(running.values_list("team", flat=True))
    held.update(Part.objects.filter(status=Status.RUNNING).values_list("study__team", flat=True))
    now = timezone.now()
    used = {usage.team_id: _faded(usage, now) for usage in Usage.objects.filter(team__in=teams)}
    return min(teams, key=lambda team: (held[team], used.get(team, 0.0)))


def charge(team: UUID, seconds: float) -> None:
    """Note a worker's time. Two charges at once may count as one, which only blurs the order."""
    now = timezone.now()
    usage, _ = Usage.objects.get_or_create(team_id=team, defaults={"counted_at": now})
    Usage.objects.filter(team=team).update(seconds=_faded(usage, now) + seconds, counted_at=now)


def _faded(usage: Usage, now: datetime) -> float:
    age = max(0.0, (now - usage.counted_at).total_seconds())  # Machines' clocks may differ.
    return usage.seconds * math.exp(-age / _FADING_SECONDS)
