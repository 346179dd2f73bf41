import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimation as se
from estimation.diagnostics.breakers import find_wrong_statuses
from estimation.estimators.result import fit_of
from estimation.measurements.simulation import read_meters
from tests.support.dense import DenseEstimator
from tests.support.networks import meters, noisy

NETWORK, METERS = se.load_example("breakers"), se.example_measurements("breakers")
ON_OPEN_BREAKER = METERS.branches == NETWORK.branch_position[19]


def in_levels(network, measurements, **options):
    return se.estimate(network, measurements, method="multi-area", **options)


def with_status(network, branch, closed):
    at = network.branch_position[branch]
    return network.replace(branches=network.branches.edit(at, from_closed=closed, to_closed=closed))


def without(*names):
    return METERS.take(~np.isin(METERS.ids, [f"{q} {name}" for q in "PQ" for name in names]))


def dense_estimate(network, measurements):
    dense = DenseEstimator(network, measurements, [1]).solve(measurements.true_voltage, 4)
    flows = dense.x[2 * dense.count :].reshape(-1, 2) @ [1, 1j]
    return dense, flows * network.base_mva


@pytest.fixture(scope="module")
def single():
    return dense_estimate(NETWORK, METERS.take(~ON_OPEN_BREAKER))


@pytest.mark.parametrize("substations", ["linear", "nonlinear"])
def test_two_levels_equal_a_single_estimate_over_all_raw_measurements(single, substations):
    dense, flows = single
    measurements = METERS.take(~ON_OPEN_BREAKER)
    result = in_levels(NETWORK, measurements, substations=substations)
    assert_allclose(result.voltage, dense.voltage, rtol=0, atol=1e-7)
    assert_allclose(result.flow_from_mva[dense.switches], flows, rtol=0, atol=1e-5)
    assert_allclose(result.residuals, dense.residuals, atol=1e-7)
    assert_allclose(result.vm_std_pu, dense.vm_std, rtol=1e-4)
    assert result.objective == pytest.approx(dense.objective, rel=1e-6)
    # The variables: each node's voltage but for one angle, and each breaker's P and Q.
    nodes = len(NETWORK.buses) - len(dense.switches)
    assert result.degrees_of_freedom == len(measurements) - (2 * nodes - 1) - 2 * len(flows)


def test_levels_nest_and_a_voltage_level_takes_one_linear_solve():
    result = in_levels(NETWORK, METERS, rounds=1)
    stages = zip(
        fit_of(result).setup.method.division.subsystems,
        fit_of(result).solution.outcomes,
        strict=True,
    )
    assert [(s.name, s.area, o.status) for s, o in stages if o.iterations == 1] == [
        ("voltage level at bus 11", 0, "converged"),
        ("voltage level at bus 21", 0, "converged"),
        ("voltage level at bus 41", 1, "converged"),
    ]
    assert_allclose(result.voltage, in_levels(NETWORK, METERS).voltage, atol=2e-4)
    whole = fit_of(in_levels(NETWORK, METERS, substations="nonlinear")).setup.method.division
    assert [one.name for one in whole.subsystems if one.level == "substation"] == [
        "substation at bus 11",
        "substation at bus 41",
    ]


def test_a_closed_ring_has_flows_only_if_a_breaker_in_it_is_metered():
    ring = with_status(NETWORK, 19, True)
    metered = without("11-12", "12-13", "13-14", "14-15", "16-11")
    dense, flows = dense_estimate(ring, metered)
    assert_allclose(in_levels(ring, metered).flow_from_mva[dense.switches], flows, atol=1e-5)

    unmetered = metered.take(metered.branches != ring.branch_position[15])
    result = in_levels(ring, unmetered)
    assert result.status == "converged"
    assert_allclose(result.voltage, se.estimate(ring, unmetered).voltage, atol=1e-3)
    assert ring.branches.id[np.isnan(result.flow_from_mva)].tolist() == [11, 12, 13, 14, 15, 19]


def test_an_ammeter_on_a_breaker_counts_where_other_meters_fix_the_flow():
    ammeter = noisy(meters(NETWORK, ("im", 41, 17, 0.002)))
    measurements = without("41-42", "16-11").extend(ammeter)
    result = in_levels(NETWORK, measurements)
    assert result.ignored_because[-1] == ""
    assert_allclose(result.voltage, dense_estimate(NETWORK, measurements)[0].voltage, atol=1e-7)
    loose = in_levels(NETWORK, without("41-42", "42-43", "41", "42").extend(ammeter))
    assert loose.status == "converged"
    assert "closed switch" in loose.ignored_because[-1]


def test_a_bad_meter_on_a_breaker_is_found_in_its_substation():
    row = METERS.ids == "P 13-14"
    result = in_levels(
        NETWORK, METERS.edit(row, values=METERS.values[row] + 0.3), bad_data="remove"
    )
    assert METERS.ids[result.measurement_status == "removed"].tolist() == ["P 13-14"]
    local = fit_of(result.before_removal).solution.outcomes[1]
    assert METERS.ids[local.suspects].tolist() == ["P 13-14"]
    assert find_wrong_statuses(result.before_removal) == []


def wrong_breakers(network, measurements):
    found = find_wrong_statuses(in_levels(network, measurements))
    return sorted(network.branches.id[one.branches].tolist() for one in found)


def test_breakers_that_the_file_has_open_by_mistake_are_flagged():
    assert wrong_breakers(NETWORK, METERS) == []
    assert wrong_breakers(with_status(with_status(NETWORK, 13, False), 17, False), METERS) == [
        [13],
        [17],
    ]


@pytest.mark.parametrize("branch", [12, 18])
def test_a_breaker_that_the_file_has_closed_by_mistake_is_flagged(branch):
    truth = with_status(NETWORK, branch, False)
    readings = noisy(read_meters(truth, METERS, se.power_flow(truth)))
    assert wrong_breakers(NETWORK, readings) == [[branch]]
