import numpy as np
import pytest

import estimation as se
from estimation.measurements.types import Quantity
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network

IEEE14 = se.load_example("ieee14")


def by_stage(report, table, column):
    return report.tables[table][column].reshape(len(report.tables["averages"]), -1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("network", [IEEE14, awkward_network()], ids=["ieee14", "awkward"])
def test_adding_a_pmu_never_raises_a_standard_deviation(network, seed):
    options = {"count": "all", "order": "random", "seed": seed, "pmu_currents": seed > 0}
    report = run_study("pmu-benefit", Case(network), options | {"voltages": "reference"})
    for table in ("buses", "branches"):
        for column in report.tables[table].columns:
            if "_std_" in column.name:
                values = by_stage(report, table, column.name)
                # A line beside a closed switch carries exactly nothing, but for rounding.
                values = np.where(values < 1e-15, 0, values)
                assert np.nansum(values[-2]) < np.nansum(values[0])
                assert not (values[1:-1] > values[:-2] * (1 + 1e-9)).any()
                assert not (values[-2] > values[-1] * (1 + 1e-9)).any()


def slopes(meters):
    dense = DenseEstimator(IEEE14, meters)
    return dense.jacobian(dense.variables(meters.true_voltage))


def test_the_deviations_are_those_of_a_dense_covariance():
    meters = se.simulate(IEEE14, pmus=[9, 2], noise=False)
    weighted = slopes(meters) / meters.sigmas[:, None]
    covariance = np.linalg.inv(weighted.T @ weighted)

    def deviations(rows):
        return pytest.approx(np.sqrt(np.einsum("ij,jk,ik->i", rows, covariance, rows)), rel=1e-4)

    report = run_study("pmu-benefit", Case(IEEE14), {"buses": [9, 2]})
    assert by_stage(report, "buses", "vm_std_pu")[2] == deviations(np.eye(28)[14:])
    relative = np.eye(28)[:14] - np.eye(28)[0]
    assert np.radians(by_stage(report, "buses", "va_std_deg")[2]) == deviations(relative)
    ends = se.simulate(IEEE14, voltages="none", injections="none", currents="from")
    flows = slopes(ends)
    for column, quantity, base in (
        ("current_std_pu", Quantity.IM, 1),
        ("p_std_mw", Quantity.P, 100),
        ("q_std_mvar", Quantity.Q, 100),
    ):
        rows = flows[ends.quantities == quantity]
        assert by_stage(report, "branches", column)[2] / base == deviations(rows)


def test_without_a_pmu_they_are_those_of_an_estimate():
    network = awkward_network()
    report = run_study("pmu-benefit", Case(network), {"count": 1})
    result = se.estimate(network, se.simulate(network, noise=False))
    for column in ("vm_std_pu", "va_std_deg"):
        expected = pytest.approx(getattr(result, column), rel=1e-6, nan_ok=True)
        assert by_stage(report, "buses", column)[0] == expected


def test_enough_pmus_determine_every_bus_alone_and_fewer_say_that_they_do_not():
    enough = run_study("pmu-benefit", Case(IEEE14), {})
    assert enough.tables["averages"].rows()[-1]["known_buses"] == 14
    assert not enough.warnings
    one = run_study("pmu-benefit", Case(IEEE14), {"buses": [1]})
    assert np.flatnonzero(by_stage(one, "buses", "vm_std_pu")[-1] > 0).tolist() == [0, 1, 4]
    assert "alone determine only 3 of the 14" in one.warnings[0]
