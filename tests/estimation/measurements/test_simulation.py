import numpy as np
import pytest
from scipy.stats import kstest

import estimation as se
from estimation.measurements.types import Quantity
from estimation.network.loading import with_more_load
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network

NETWORK = se.load_example("ieee118")


def test_noise_free_readings_equal_the_circuits():
    network = awkward_network()
    plan = {"flows": "both", "injections": "none", "currents": "from", "pmus": [7, 18]}
    measurements = se.simulate(network, noise=False, **plan)
    dense = DenseEstimator(network, measurements)
    expected = dense.readings(dense.variables(measurements.true_voltage))
    np.testing.assert_allclose(measurements.values, expected, atol=1e-12)
    assert len(set(measurements.ids)) == len(measurements)
    assert {"P 7-40 #1", "P 7-40 #2", "Q 12-300", "PMU I angle 18-62"} <= set(measurements.ids)


def test_the_default_plan_has_gaussian_errors_that_follow_the_seed():
    exact, drawn = se.simulate(NETWORK, noise=False), se.simulate(NETWORK, seed=4)
    assert len(drawn) == 3 * 118 + 2 * 186
    assert kstest((drawn.values - exact.values) / drawn.sigmas, "norm").pvalue > 0.01
    np.testing.assert_array_equal(drawn.values, se.simulate(NETWORK, se.MeterPlan(seed=4)).values)
    assert (drawn.values != se.simulate(NETWORK, seed=5).values).all()


def test_gross_errors_are_planted_and_named():
    exact = se.simulate(NETWORK, noise=False)
    drawn = se.simulate(NETWORK, gross_errors=3, gross_error_size=25)
    errors = abs(drawn.values - exact.values) / drawn.sigmas
    np.testing.assert_allclose(errors[errors > 6], [25, 25, 25])
    assert all(name in drawn.warnings[0] for name in drawn.ids[errors > 6])


def test_an_ammeter_never_reads_below_zero():
    drawn = se.simulate(se.load_example("feeder33"), currents="from")
    assert drawn.values[drawn.quantities == Quantity.IM].min() >= 0


@pytest.mark.parametrize(
    ("network", "plan", "message"),
    [
        (NETWORK, {"pmus": [5, 119]}, "no supplied bus 119"),
        (NETWORK, {"gross_errors": 1000}, "only 726 meters"),
        (NETWORK, {"voltages": "none", "injections": "none", "flows": "none"}, "no meter"),
        (NETWORK, {"flow_sigma": 0}, "option flow_sigma"),
        (with_more_load(NETWORK, 400), {}, "power flow has no solution"),
    ],
)
def test_an_impossible_plan_is_refused(network, plan, message):
    with pytest.raises(se.InputError, match=message):
        se.simulate(network, **plan)
