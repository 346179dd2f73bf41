"""What all the iterative methods share: how they end, and the line search."""

import json
import pickle

import numpy as np
import pytest

import estimation as se
from estimation.solver.line_search import line_search
from tests.support.networks import meters

IEEE14 = se.load_example("ieee14")
SCADA = se.simulate(IEEE14)
ITERATIVE = ["auto", "orthogonal", "gauss-newton", "hachtel", "fast-decoupled", "huber", "ewls"]


@pytest.mark.parametrize("method", ITERATIVE)
def test_the_iteration_limit_is_a_typed_failure(method):
    result = se.estimate(IEEE14, SCADA, method=method, max_iterations=1)
    assert (result.status, result.failure_reason) == ("diverged", se.FailureReason.ITERATION_LIMIT)
    assert result.explanation.startswith("After 1 iteration the state was still moving")


@pytest.mark.parametrize("method", [*ITERATIVE, "dc", "bilinear", "two-stage"])
def test_contradictory_constraints_are_one_failure_for_every_method(method):
    twice = meters(IEEE14, ("p", 7, None, 0), ("p", 7, None, 0)).edit(1, ids="twin", values=0.1)
    result = se.estimate(IEEE14, SCADA.extend(twice), method=method)
    assert result.failure_reason == "contradictory_constraints"
    assert "p 7 and twin" in result.explanation


def test_the_reason_is_in_the_report_only_if_there_is_a_failure():
    assert se.estimate(IEEE14, SCADA).failure_reason is None
    assert "failure_reason" not in se.study("estimate", IEEE14, SCADA).summary
    report = se.study("estimate", IEEE14, SCADA.take([0]))
    assert json.loads(json.dumps(report.to_dict()))["summary"]["failure_reason"] == "unobservable"


@pytest.mark.parametrize("zero_injection", ["declared", "auto"])
@pytest.mark.parametrize("method", ["auto", "orthogonal", "hachtel", "ewls"])
def test_a_tolerance_below_rounding_gives_an_answer_with_a_warning(method, zero_injection):
    network = se.load_example("ieee57")
    options = {"method": method, "zero_injection": zero_injection}
    usual = se.estimate(network, se.simulate(network), **options)
    result = se.estimate(network, se.simulate(network), tolerance=1e-30, **options)
    assert result.status == "converged"
    assert sum("so the estimate was accepted" in warning for warning in result.warnings) == 1
    np.testing.assert_allclose(result.voltage, usual.voltage, rtol=0, atol=1e-7)


def test_an_accepted_state_is_within_a_small_share_of_its_standard_deviation():
    exact, statuses = se.estimate(IEEE14, SCADA, method="fast-decoupled"), []
    for limit in range(1, exact.iterations):
        result = se.estimate(IEEE14, SCADA, method="fast-decoupled", max_iterations=limit)
        statuses.append(result.status)
        if result.status == "converged":
            assert "was accepted" in result.warnings[0]
            assert (abs(result.vm_pu - exact.vm_pu) < 0.01 * exact.vm_std_pu).all()
    assert (statuses[0], statuses[-1]) == ("diverged", "converged")


def test_the_textbook_method_accepts_nothing_short_of_its_tolerance():
    result = se.estimate(IEEE14, SCADA, method="gauss-newton", tolerance=1e-30)
    assert (result.status, result.failure_reason) == ("diverged", "iteration_limit")


def test_the_line_search_halves_until_the_decrease_is_sufficient():
    def trial(length):  # x^2 from x = 1, along a step of -8
        return 1 - 8 * length, 1 - (1 - 8 * length) ** 2

    assert line_search(trial, promised=8.0) == (0.0, 0.125)
    assert line_search(trial, promised=8.0, halvings=3) is None
    assert line_search(trial, promised=8.0, rounding=1.0) == (-1.0, 0.25)


def test_a_result_is_data_that_reading_does_not_change():
    result = se.estimate(IEEE14, se.simulate(IEEE14, gross_errors=1), bad_data="remove")
    copy = pickle.loads(pickle.dumps(result))
    assert "removed" in result.measurement_status
    assert "suspect" in result.before_removal.measurement_status
    np.testing.assert_array_equal(copy.normalized_residuals, result.normalized_residuals)
    np.testing.assert_array_equal(copy.measurement_status, result.measurement_status)
