from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from estimation import InputError, Problem
from estimation.options import Options, option
from estimation.studies.kind import Parts, StudyKind
from estimation.studies.registry import KINDS, run_study
from estimation.studies.report import Column, Report, Table
from sestudio.studies import queue, runner
from sestudio.studies.models import Part, Study
from tests.support.studio import finish


class DiceOptions(Options):
    count: int = option(3, "Count", "How many parts.")


class Dice(Parts):
    def __init__(self, case, options, progress):
        self.count = options.count

    def compute(self, number, progress):
        progress(0.0, "Throwing")
        return {"throw": np.random.default_rng(number).normal(size=2)}

    def combine(self, results, progress):
        throws = Column("throw", "Throw", np.concatenate([part["throw"] for part in results]))
        summary = {"verdict": "Thrown.", "outcome": "good"}
        return Report("dice", summary, {"throws": Table("Throws", [throws])})


def check(case, options):
    if options.count > len(case.network.buses):
        raise InputError(Problem("option count", "too many"))


@pytest.fixture
def dice(monkeypatch, owner, network):
    """A study whose three parts are queued."""
    kind = StudyKind("dice", "Dice", "Throws.", DiceOptions, "unused", Dice, check)
    monkeypatch.setitem(KINDS, "dice", kind)
    study = queue.submit(owner, "dice", network, None, {})
    runner.run(queue.claim_next("planner"))
    return study


def fall_silent(model):
    model.objects.exclude(heartbeat_at=None).update(heartbeat_at=timezone.now() - timedelta(1))
    queue.requeue_silent()


def assert_right(study):
    study.refresh_from_db()
    assert (study.status, study.progress, Part.objects.count()) == ("succeeded", 1, 0)
    alone = run_study("dice", study.load_case(), study.options)
    assert study.load_table("throws").rows() == alone.tables["throws"].rows()


def test_parts_done_in_any_order_give_the_numbers_of_one_process(dice):
    parts = [queue.claim_next(worker) for worker in "abc"]
    assert queue.claim_next("d") is None
    for part in reversed(parts):
        assert Study.objects.get().status == "running"
        runner.run(part)
    assert_right(dice)


def test_progress_and_time_left_follow_the_finished_parts(dice):
    runner.run(queue.claim_next("a"))
    Study.objects.update(started_at=timezone.now() - timedelta(hours=1))
    study = Study.objects.get()
    assert (study.progress, study.activity) == (1 / 3, "Throwing")
    assert study.seconds_left == pytest.approx(7200, abs=60)


def test_a_quick_study_slips_in_between_parts(dice, owner, network):
    runner.run(queue.claim_next("a"))
    quick = queue.submit(owner, "power-flow", network, None, {})
    assert queue.claim_next("a") == quick


def test_a_lost_part_is_done_again_and_its_first_worker_can_write_nothing(dice):
    stale = queue.claim_next("a")
    fall_silent(Study)
    fall_silent(Part)
    assert queue.claim_next("b") == stale
    queue.finish_part(stale, {"throw": np.zeros(2)}, 0.0)
    queue.fail(stale, "late")
    runner.run(stale)
    queue.release_worker("b", crashed=True)
    assert_right(finish(dice))


def test_a_part_that_keeps_killing_its_worker_fails_the_study(dice):
    for _ in range(queue.MAX_LOST_ATTEMPTS):
        queue.claim_next("a")
        queue.release_worker("a", crashed=True)
    assert "died 3 times" in Study.objects.get().error
    assert queue.claim_next("a") is None


def test_only_the_last_part_combines_and_its_death_loses_no_part(dice, monkeypatch):
    parts = [queue.claim_next(worker) for worker in "abc"]
    throws = Dice(None, DiceOptions(), None)
    results = [throws.compute(part.number, lambda *_: None) for part in parts]
    handed = [queue.finish_part(p, r, 0.0) for p, r in zip(parts * 2, results * 2, strict=True)]
    assert handed == [None, None, dice, None, None, None]
    queue.release_worker("c", crashed=True)
    with monkeypatch.context() as patch:
        patch.setattr(Dice, "compute", None)
        finish(dice)
    assert_right(dice)


def test_cancelling_ends_a_study_in_parts_at_once(dice):
    held = queue.claim_next("a")
    queue.cancel(dice)
    assert dice.status == "cancelled"
    assert not queue.record_progress(held, 0.5, "Throwing")
    assert queue.claim_next("b") is None


def test_a_fault_in_one_part_fails_the_study(dice, monkeypatch):
    monkeypatch.setattr(Dice, "compute", None)
    assert finish(dice).status == "failed"
    assert not Part.objects.exists()


def test_the_time_limit_counts_all_the_parts(dice, settings):
    runner.run(queue.claim_next("a"))
    Part.objects.filter(number=0).update(seconds=settings.STUDY_TIME_LIMIT + 1)
    assert "time limit" in finish(dice).error


def test_parts_of_two_releases_are_never_mixed(dice):
    Study.objects.update(engine_version="0.0.1")
    assert "another release" in finish(dice).error


def test_a_kind_can_refuse_a_case_at_submission(dice, owner, network):
    with pytest.raises(InputError, match="too many"):
        queue.submit(owner, "dice", network, None, {"count": 15})
    assert Study.objects.count() == 1
