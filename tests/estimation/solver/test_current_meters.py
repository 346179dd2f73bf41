"""Convergence with meters that read only the magnitude, or only the angle, of a current."""

import numpy as np
import pytest

import estimation as se
from estimation.measurements.types import Quantity
from tests.support import ammeters
from tests.support.networks import noisy
from tests.support.stressed import objective_at

FEEDERS, IEEE14 = se.load_example("feeders4"), se.load_example("ieee14")


@pytest.mark.parametrize("zero_injection", ["declared", "auto"])
def test_feeders_with_ammeters_converge_quickly(zero_injection, stride):
    iterations = []
    for seed in range(0, 500, stride(25)):
        measurements = se.example_measurements("feeders4", seed)
        result = se.estimate(FEEDERS, measurements, zero_injection=zero_injection)
        assert (result.status, result.warnings) == ("converged", [])
        assert result.objective <= objective_at(result, measurements.true_voltage)
        iterations.append(result.iterations)
    assert np.median(iterations) <= 12
    assert max(iterations) <= 50


def test_negative_readings_at_the_kink_of_zero_current_converge_quickly():
    network = se.load_example("feeder69")
    exact = se.simulate(network, currents="from", noise=False)
    for seed in range(10):
        measurements = noisy(exact, seed)
        assert (measurements.values[measurements.quantities == Quantity.IM] < 0).any()
        result = se.estimate(network, measurements)
        assert (result.status, result.warnings) == ("converged", [])
        assert result.objective <= objective_at(result, measurements.true_voltage)
        assert result.iterations <= 20


def test_current_angles_reach_the_optimum_even_where_no_current_flows(stride):
    """Branch 9-11 of case30 carries none, and half of the draws meter its angle."""
    for seed in range(0, 100, stride(5)):
        network, measurements = ammeters.angles(seed)
        result = se.estimate(network, measurements)
        assert (result.status, result.plausible) == ("converged", True)
        assert result.objective < ammeters.DenseObjective(network, measurements).least() + 0.01


def test_current_angles_that_observability_needs_trap_no_good_estimate(stride):
    good = 0
    for seed in range(0, 400, stride(7)):
        network, measurements = ammeters.scarce(seed)
        result = se.estimate(network, measurements)
        assert result.status != "diverged", seed
        if se.study("estimate", network, measurements).summary["outcome"] == "good":
            good += 1
            least = ammeters.DenseObjective(network, measurements).least()
            assert result.objective < least + 0.01, seed
    assert good > 10


@pytest.mark.parametrize("degrees", [30, 120, 180])
def test_a_wrong_current_angle_is_blamed_and_not_the_meters_around_it(degrees):
    measurements = se.simulate(IEEE14, pmus=[2, 9])
    measurements = measurements.take(measurements.ids != "PMU I 2-3")
    row = measurements.ids == "PMU I angle 2-3"
    spoiled = measurements.edit(row, values=measurements.values[row] + np.radians(degrees))
    result = se.estimate(IEEE14, spoiled, bad_data="remove")
    assert (result.measurement_status == "removed").tolist() == row.tolist()
