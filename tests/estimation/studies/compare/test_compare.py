import json

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import estimation as se
from estimation.estimators.methods.auto import Auto
from estimation.estimators.methods.registry import METHODS
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network, everywhere, meters, noisy

IEEE14 = se.load_example("ieee14")
CASE = Case(IEEE14, se.simulate(IEEE14))


def compare(case=CASE, **options):
    report = run_study("compare", case, options)
    return report, {row["label"]: row for row in report.tables["methods"].rows()}


def test_each_row_holds_that_methods_own_figures():
    report, rows = compare(methods=["auto", "hachtel", "huber"], zero_injection="auto")
    results = {
        m: se.estimate(IEEE14, CASE.measurements, method=m, zero_injection="auto") for m in rows
    }
    for method, result in results.items():
        for name in ("objective", "iterations", "condition_number", "smallest_singular_value"):
            assert rows[method][name] == pytest.approx(getattr(result, name))
    apart = results["huber"].vm_pu - results["auto"].vm_pu
    assert rows["huber"]["max_vm_difference_pu"] == pytest.approx(abs(apart).max())
    np.testing.assert_allclose(report.tables["differences"]["vm_difference_pu"][28:], apart)
    assert report.summary["outcome"] == "good"
    assert report.summary["best_conditioned_method"] == "hachtel"
    assert (
        "2 of the 3 estimates are the same, auto's among them, and huber's"
        in report.summary["verdict"]
    )


def test_every_registered_method_gets_a_row_on_the_awkward_network():
    network = awkward_network()
    case = Case(network, noisy(meters(network, *everywhere(network, "vm", "p", "q"))))
    report, rows = compare(case, methods=list(METHODS))
    assert list(rows) == list(METHODS)
    assert all(row["objective"] is not None or row["note"] for row in rows.values())
    json.dumps(report.to_dict(), allow_nan=False)


def test_scaled_and_unscaled_stand_side_by_side():
    _, rows = compare(methods=["auto", "hachtel", "auto"], both_scalings=True)
    assert list(rows) == ["auto", "hachtel", "unscaled hachtel"]
    assert rows["unscaled hachtel"]["method"] == "hachtel"
    assert rows["unscaled hachtel"]["condition_number"] > 100 * rows["hachtel"]["condition_number"]


def test_a_method_that_refuses_or_diverges_gets_a_row_that_says_why():
    network = IEEE14.replace(branches=IEEE14.branches.edit(6, x=0))
    case = Case(network, se.simulate(network))
    report, rows = compare(case, methods=["dc", "lav", "auto"], time_limit=1e-9)
    assert [row["status"] for row in rows.values()] == ["refused", "diverged", "converged"]
    assert "needs a reactance" in rows["dc"]["note"]
    assert "time limit" in rows["lav"]["note"]
    assert rows["dc"]["iterations"] is None
    assert report.warnings[0] == "dc: " + rows["dc"]["note"]
    assert report.summary["verdict"] == (
        "Only auto gave an estimate; dc and lav gave no usable estimate."
    )
    assert not compare(case, methods=["dc"])[0].has_answer


def test_differences_are_taken_from_a_method_that_has_magnitudes():
    report, rows = compare(methods=["dc", "auto"])
    assert report.summary["reference_method"] == "auto"
    assert rows["dc"]["max_vm_difference_pu"] is None
    assert report.warnings[0].startswith("dc: ")


def test_compiling_is_not_counted(monkeypatch):
    now = [0.0]

    class Compiling(Auto):
        def solve(self, target):
            now[0] += 2
            with global_compiler_lock:
                now[0] += 100
            return super().solve(target)

    monkeypatch.setitem(METHODS, "auto", Compiling)
    monkeypatch.setattr("numba.core.event.timer", lambda: now[0])
    monkeypatch.setattr("estimation.studies.compare.runs.perf_counter", lambda: now[0])
    assert compare(methods=["auto"])[1]["auto"]["time_ms"] == 2000


@pytest.mark.parametrize("options", [{"methods": []}, {"methods": ["best"]}, {"method": "auto"}])
def test_bad_options_are_refused(options):
    with pytest.raises(se.InputError, match="option method"):
        compare(**options)
