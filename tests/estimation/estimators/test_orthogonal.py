import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimation as se
from estimation.estimators.result import fit_of
from tests.support.networks import awkward_network, everywhere, meters, noisy

IEEE14 = se.load_example("ieee14")


def assert_equals_auto(network, measurements, **options):
    auto = se.estimate(network, measurements, **options)
    result = se.estimate(network, measurements, method="orthogonal", **options)
    assert (result.status, result.plausible) == (auto.status, True)
    assert_allclose(result.voltage, auto.voltage, rtol=0, atol=1e-7)
    return result


@pytest.mark.parametrize("zero_injection", ["declared", "auto"])
@pytest.mark.parametrize("name", ["ieee14", "ieee300", "pegase1354", "feeders4"])
def test_it_equals_auto(name, zero_injection):
    measurements = se.example_measurements(name)
    assert_equals_auto(se.load_example(name), measurements, zero_injection=zero_injection)


@pytest.mark.parametrize("types", ["vm p q", "vm va im ia", "vm p q im"])
def test_it_equals_auto_with_switches_islands_and_every_type_of_meter(types):
    network = awkward_network()
    assert_equals_auto(network, noisy(meters(network, *everywhere(network, *types.split()))))


def test_it_equals_auto_where_part_of_the_network_is_unobservable():
    measurements = se.simulate(IEEE14, injections="none")
    result = assert_equals_auto(IEEE14, measurements.take(measurements.branches != 13))
    assert result.status == "partial"


def test_its_singular_values_are_the_jacobians_even_where_the_gains_are_lost():
    result = assert_equals_auto(IEEE14, se.simulate(IEEE14).edit(20, sigmas=1e-11))
    fit = fit_of(result)
    point = fit.model.evaluate(fit.solution.state, fit.readings, fit.model.root_weights)
    values = np.linalg.svd(fit.model.as_matrix(point.jacobian).toarray(), compute_uv=False)
    assert (values[0] / values[-1]) ** 2 > 1e17
    assert result.smallest_singular_value == pytest.approx(values[-1], rel=1e-4)
    assert result.condition_number == pytest.approx(values[0] / values[-1], rel=1e-4)
    assert "extended precision" not in result.safeguards


def test_compare_shows_the_square_root_of_the_gains_condition_number():
    network = se.load_example("ieee118")
    report = se.study("compare", network, se.simulate(network), methods=["auto", "orthogonal"])
    of_gain, of_factor = report.tables["methods"]["condition_number"]
    assert of_factor == pytest.approx(np.sqrt(of_gain), rel=1e-5)
    assert report.summary["best_conditioned_method"] == "orthogonal"
