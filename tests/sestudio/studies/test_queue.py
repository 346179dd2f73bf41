from datetime import timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone

import estimation
from estimation import InputError, Problem
from sestudio.cases import store
from sestudio.celery import wake_worker
from sestudio.studies import queue, runner
from sestudio.studies.models import Study
from tests.support.studio import finish


def fall_silent():
    Study.objects.update(heartbeat_at=timezone.now() - timedelta(hours=1))
    queue.requeue_silent()


@pytest.fixture
def sweep(owner, network, add_kind):
    """Runs a study that calls `during(progress)`."""

    def run(during):
        add_kind(during)
        return finish(queue.submit(owner, "sweep", network, None, {}))

    return run


def test_a_worker_is_woken_only_after_the_commit(
    owner, network, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks() as callbacks:
        queue.submit(owner, "power-flow", network, None, {})
    assert callbacks == [wake_worker]


def test_a_study_records_its_inputs_every_option_and_the_engine(study, network, readings):
    assert (study.status, study.progress) == ("succeeded", 1)
    assert (study.team, study.network, study.measurement_set) == (network.team, network, readings)
    assert study.options["tolerance"] == 1e-8
    assert study.engine_version == estimation.__version__


def test_a_submission_gets_all_its_problems_at_once(owner, team, readings):
    other = store.add_example(owner, team, "ieee30")
    with pytest.raises(InputError) as refusal:
        queue.submit(owner, "estimate", other, readings, {"tolerance": -1, "colour": 1})
    places = {problem.place for problem in refusal.value.problems}
    assert places == {"measurement_set", "option tolerance", "option colour"}
    assert not Study.objects.exists()


def test_studies_are_claimed_once_each_oldest_first(owner, network, queued):
    later = queue.submit(owner, "power-flow", network, None, {})
    assert [queue.claim_next(name) for name in "abc"] == [queued, later, None]


def test_a_study_with_a_heartbeat_is_left_alone(queued):
    queue.claim_next("a")
    queue.requeue_silent()
    assert queue.claim_next("b") is None


def test_a_worker_given_up_for_dead_can_write_nothing(queued):
    stale = queue.claim_next("a")
    fall_silent()
    current = queue.claim_next("b")
    runner.run(stale)
    queue.fail(stale, "late")
    assert Study.objects.get().status == "running"
    runner.run(current)
    assert Study.objects.get().status == "succeeded"


def test_a_study_that_keeps_going_silent_fails_with_a_reason(queued):
    for _ in range(queue.MAX_LOST_ATTEMPTS):
        assert queue.claim_next("a") == queued
        fall_silent()
    queued.refresh_from_db()
    assert queued.status == "failed"
    assert "died 3 times" in queued.error


def test_an_orderly_stop_does_not_count_against_a_study(queued):
    for _ in range(queue.MAX_LOST_ATTEMPTS + 1):
        queue.claim_next("a")
        queue.release_worker("a", crashed=False)
    assert finish(queued).status == "succeeded"


def test_a_cancelled_study_never_starts(queued):
    queue.cancel(queued)
    assert queued.status == "cancelled"
    assert queue.claim_next("a") is None


def test_a_cancelled_study_is_not_requeued(queued):
    queue.cancel(queue.claim_next("a"))
    fall_silent()
    assert Study.objects.get().status == "cancelled"


def test_cancelling_leaves_a_finished_study_as_it_is(study):
    queue.cancel(study)
    assert (study.status, study.cancel_requested) == ("succeeded", False)


def test_a_running_study_stops_at_its_next_progress_report(sweep):
    went_on = []

    def during(progress):
        queue.cancel(Study.objects.get())
        progress(0.5, "half")
        went_on.append(True)

    assert sweep(during).status == "cancelled"
    assert not went_on


def test_a_study_cancelled_in_its_last_step_keeps_no_result(sweep):
    study = sweep(lambda progress: queue.cancel(Study.objects.get()))
    assert (study.status, study.summary, study.tables.count()) == ("cancelled", {}, 0)


def test_progress_is_visible_while_a_study_runs(sweep):
    seen = []

    def during(progress):
        progress(0.25, "a quarter")
        seen.extend(Study.objects.values_list("status", "progress", "activity"))

    sweep(during)
    assert seen == [("running", 0.25, "a quarter")]


def test_the_time_limit_stops_a_study(sweep, settings):
    settings.STUDY_TIME_LIMIT = -1
    study = sweep(lambda progress: progress(0.1, "slow"))
    assert study.status == "failed"
    assert "time limit" in study.error


def raising(error):
    def during(progress):
        raise error

    return during


def test_input_refused_by_the_engine_keeps_its_problems(sweep):
    study = sweep(raising(InputError(Problem("bus 4", "it is dead"))))
    assert (study.status, study.error) == ("failed", "bus 4: it is dead")
    assert study.problems[0]["place"] == "bus 4"


def test_a_fault_fails_the_study_and_is_logged_not_shown(sweep, caplog):
    study = sweep(raising(KeyError("/secret/path")))
    assert study.status == "failed"
    assert "/secret/path" not in study.error
    assert str(study.pk) in caplog.text


def test_a_lost_database_is_not_blamed_on_the_study(sweep):
    with pytest.raises(OperationalError):
        sweep(raising(OperationalError()))
    fall_silent()
    assert Study.objects.get().status == "queued"
