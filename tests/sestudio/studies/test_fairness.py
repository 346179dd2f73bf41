from datetime import timedelta

import pytest
from django.utils import timezone

from sestudio.cases import store
from sestudio.studies import fairness, queue, runner
from sestudio.studies.models import Part, Usage
from sestudio.teams.access import personal_team


@pytest.fixture
def submit(owner, outsider, network):
    """Queues studies for the team, or for the outsider's."""
    theirs = store.add_example(outsider, personal_team(outsider), "ieee14")

    def add(count, *, outside=False):
        user, case = (outsider, theirs) if outside else (owner, network)
        return [queue.submit(user, "power-flow", case, None, {}) for _ in range(count)]

    return add


def test_a_newcomer_goes_before_the_rest_of_a_backlog(submit):
    submit(5)
    runner.run(queue.claim_next("a"))
    (newcomer,) = submit(1, outside=True)
    assert queue.claim_next("a") == newcomer


def test_two_backlogs_get_half_the_workers_each(submit):
    ours, theirs = submit(4), submit(4, outside=True)
    assert {queue.claim_next(worker) for worker in "abcd"} == {*ours[:2], *theirs[:2]}


def test_a_sweeps_parts_do_not_wait_for_another_teams_backlog(submit, team):
    submit(1, outside=True)
    queue.split(queue.claim_next("a"), 3)
    submit(5)
    fairness.charge(team.pk, 0.1)
    assert isinstance(queue.claim_next("a"), Part)


def test_teams_share_a_workers_time_and_not_its_jobs(submit, monkeypatch):
    now = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now)
    quick, slow = submit(12)[0].team_id, submit(3, outside=True)[0].team_id
    seconds, served = {quick: 100.0, slow: 950.0}, []
    for _ in range(11):
        study = queue.claim_next("a")
        queue.confirm_cancelled(study)
        fairness.charge(study.team_id, seconds[study.team_id])
        served.append(study.team_id)
    assert (served.count(quick), served.count(slow)) == (10, 1)


def test_old_use_is_forgiven(submit):
    ours, theirs = submit(1)[0], submit(1, outside=True)[0]
    fairness.charge(ours.team_id, 1000)
    Usage.objects.update(counted_at=timezone.now() - timedelta(minutes=1))
    fairness.charge(theirs.team_id, 1)
    assert queue.claim_next("a") == ours
