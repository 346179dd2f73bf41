"""What holds for every study made of trials."""

import numpy as np
import pytest

import estimation as se
from estimation.estimators.methods.registry import METHODS
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS, begin_study, run_study
from estimation.studies.simulation import trials
from estimation.studies.simulation.opening import open_trial
from tests.support.networks import awkward_network

CASE = Case(se.load_example("ieee14"))
SMALL = {
    "divergence": {"loads": [0, 200], "errors": 2, "pmu_counts": [0, 2]},
    "line-stress": {"steps": 5},
    "monte-carlo": {"trials": 4, "parameter_sigma": 0.05, "methods": ["auto", "gwls"]},
}


@pytest.mark.parametrize("kind", SMALL)
def test_the_trials_depend_on_the_seed_and_not_on_the_split_or_its_order(kind, monkeypatch):
    whole = run_study(kind, CASE, SMALL[kind]).tables["trials"].rows()
    assert run_study(kind, CASE, SMALL[kind] | {"seed": 1}).tables["trials"].rows() != whole
    monkeypatch.setattr(trials, "_PART_BUSES", 1)
    workers = [begin_study(kind, CASE, SMALL[kind], None) for _ in range(2)]
    numbers = range(workers[0].count)
    assert len(numbers) > 3
    results = {n: workers[n % 2].compute(n, lambda *_: None) for n in reversed(numbers)}
    combined = workers[0].combine([results[n] for n in numbers], lambda *_: None)
    assert combined.tables["trials"].rows() == whole


@pytest.mark.parametrize("kind", SMALL)
def test_a_trial_opens_as_the_very_same_estimate(kind):
    for row in run_study(kind, CASE, SMALL[kind]).tables["trials"].rows()[2::5]:
        trial = open_trial(kind, CASE, SMALL[kind], row["trial"], row["method"])
        summary = run_study("estimate", Case(*trial[:2]), trial.options).summary
        assert (summary["method"], summary["iterations"]) == (row["method"], row["iterations"])
        assert summary.get("max_vm_error_pu") == row["max_vm_error_pu"]


@pytest.mark.parametrize("kind", SMALL)
def test_every_method_can_be_studied(kind):
    fewest = {
        "loads": [0],
        "errors": 1,
        "steps": 1,
        "max_added_mw": 5,
        "trials": 2,
        "pmu_counts": [0],
    }
    options = {
        key: value for key, value in fewest.items() if key in KINDS[kind].options.model_fields
    }
    options |= {"methods": list(METHODS), "pmus": [2, 6, 7, 9], "flows": "both"}
    table = run_study(kind, CASE, options).tables["trials"]
    assert set(table["method"][np.isfinite(table["max_va_error_deg"])]) == set(METHODS)


@pytest.mark.parametrize(
    "kind", [kind for kind in KINDS.values() if kind.presets], ids=lambda k: k.name
)
def test_every_preset_is_accepted(kind):
    for name in kind.presets:
        options = kind.options.parse(kind.with_preset(name, {}))
        assert kind.check(Case(se.load_example("ieee118")), options) is None


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("divergence", {"errors": 10**12}, "the limit on a network of 13 buses is 200,000"),
        ("divergence", {"loads": [5, 5]}, "twice"),
        ("divergence", {"load_bus": 12}, "bus 12 has no load"),
        ("divergence", {"load_bus": 1}, "no bus 1"),
        ("divergence", {"pmu_counts": [13]}, "only 12 supplied buses"),
        ("divergence", {"pmu_counts": list(range(8)), "voltage_meters": [1, 2]}, "16 layouts"),
        ("divergence", {"traced_trial": 193}, "only 192 trials"),
        ("divergence", {"methods": ["pmu-linear"]}, "pmu-linear cannot be used"),
        ("line-stress", {"branches": [12]}, "would split"),
        ("line-stress", {"branches": [8]}, "not a live line"),
        ("line-stress", {"branches": [21]}, "no branch 21"),
        ("monte-carlo", {"trials": 200_001}, "200,001 estimates"),
        ("monte-carlo", {"bus": 99}, "no supplied bus 99"),
        ("pmu-benefit", {"buses": [99, 4]}, "no supplied buses 99 and 4"),
        ("pmu-benefit", {"count": 13}, "only 12"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_work(kind, options, words):
    with pytest.raises(se.InputError, match=words):
        KINDS[kind].check(Case(awkward_network()), KINDS[kind].options.parse(options))


@pytest.mark.parametrize(
    ("kind", "options"), [("divergence", {}), ("pmu-benefit", {"count": "all"})]
)
def test_a_large_network_has_lower_limits(kind, options):
    with pytest.raises(se.InputError, match="fewer"):
        run_study(kind, Case(se.load_example("pegase1354")), options)
