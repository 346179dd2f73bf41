"""Whatever meters there are, every method answers or refuses, and no wrong answer looks good."""

import json

import numpy as np
import pytest

import estimation as se
from estimation.estimators.methods.registry import METHODS
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network, everywhere, meters

TYPES = ["vm p q", "vm va p q", "vm p q im", "vm va p q i_re i_im", "vm va p q im ia"]


def random_layout(seed):
    """Noise-free meters, from almost none to most, a tenth of them exact in every third set."""
    random = np.random.default_rng(seed)
    network = se.load_example("ieee14") if seed % 2 else awkward_network()
    rows = [
        row
        for name in TYPES[seed % 5].split()
        for row in everywhere(network, name, injections=name in "pq")
    ]
    chosen = meters(network, *rows)
    chosen = chosen.take(random.random(len(chosen)) < random.choice([0.02, 0.15, 0.3, 0.5, 0.8]))
    exact = (random.random(len(chosen)) < 0.1) & (seed % 3 == 0)
    return Case(network, chosen.edit(exact, sigmas=0))


@pytest.mark.parametrize("method", METHODS)
def test_a_good_verdict_means_the_true_state(method, stride):
    options = {"method": method} | ({"parameter_sigma": 0.01} if method in ("gwls", "ewls") else {})
    for seed in (0, 1, 3, 7, 9, 33, 69, 76, 84)[:: stride(3)]:
        try:
            report = run_study("estimate", random_layout(seed), options)
        except se.InputError:
            assert method != "auto"
            continue
        summary = json.loads(json.dumps(report.to_dict(), allow_nan=False))["summary"]
        assert summary["verdict"].endswith(".")
        if summary["outcome"] == "good" and method != "dc":
            assert max(summary["max_vm_error_pu"], summary["max_va_error_deg"]) < 1e-4


@pytest.mark.parametrize("kind", ["estimate", "observability", "diagnose", "compare"])
def test_a_set_without_any_reading_gets_a_report(kind):
    case = random_layout(1)
    blank = Case(case.network, case.measurements.replace(values=np.nan))
    assert run_study(kind, blank, {}).summary["outcome"] != "good"
