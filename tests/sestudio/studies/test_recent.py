import gc
import tracemalloc

import numpy as np
import pytest

import estimation as se
from estimation.studies import kind
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from sestudio.cases import store
from sestudio.cases.models import StoredNetwork
from sestudio.studies import queue, recent
from tests.support.studio import finish


@pytest.fixture
def bound(settings):
    def set_to(size):
        settings.WORKER_CACHE_BYTES = size
        recent._kept.cache_clear()

    yield set_to
    recent._kept.cache_clear()


def test_a_case_studied_again_is_neither_loaded_nor_prepared(study, owner, monkeypatch):
    monkeypatch.setattr(StoredNetwork, "load", None)
    monkeypatch.setattr(kind, "set_up", None)
    again = finish(queue.submit(owner, "estimate", study.network, study.measurement_set, {}))
    assert (again.summary, again.warnings) == (study.summary, study.warnings)
    for name, table in study.load_tables().items():
        assert again.load_table(name).rows() == table.rows()


def test_other_readings_or_options_get_their_own_answer(study, owner, network):
    other = store.simulate_measurements(owner, network, {"seed": 5})
    for readings, options in ((other, {}), (other, {"method": "lav"}), (other, {})):
        found = finish(queue.submit(owner, "estimate", network, readings, options))
        fresh = se.estimate(network.load(), readings.load(), **options)
        assert found.summary["objective"] == fresh.objective != study.summary["objective"]


def test_what_was_used_longest_ago_makes_room(bound):
    bound(2_500_000)
    for key in "ab":
        recent.keep(key, np.zeros(10**6, np.uint8))
    recent.keep("a", recent.take("a"))
    recent.keep("c", np.zeros(10**6, np.uint8))
    recent.keep("too large", np.zeros(3 * 10**6, np.uint8))
    assert [key for key in ("a", "b", "c", "too large") if recent.take(key) is not None] == [*"ac"]


def test_the_size_of_a_prepared_case_is_what_the_allocator_saw(matpower_data):
    def prepared():
        network = se.read_network(matpower_data / "case1354pegase.m")
        case = Case(network, se.simulate(network))
        run_study("estimate", case, {})
        return case

    prepared()  # which loads the kernels
    tracemalloc.start()
    case = prepared()
    gc.collect()
    allocated, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert recent.held_bytes(case) == pytest.approx(allocated, rel=0.25)
