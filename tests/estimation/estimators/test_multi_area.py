import numpy as np
import pytest
from numpy.testing import assert_allclose

import estimation as se
from estimation.estimators.result import fit_of
from estimation.measurements.simulation import read_meters, with_errors
from estimation.network.partition import partition
from estimation.network.topology import Topology, components
from tests.support.networks import awkward_network, everywhere, meters, noisy

TIED, TIED_METERS = se.load_example("ieee14x3"), se.example_measurements("ieee14x3")
IEEE14, IEEE118 = se.load_example("ieee14"), se.load_example("ieee118")
FEEDERS, FEEDER_METERS = se.load_example("feeders4"), se.example_measurements("feeders4")


def in_areas(network, measurements, **options):
    return se.estimate(network, measurements, method="multi-area", **options)


def assert_central(network, measurements, zero_injection="declared", **options):
    central = se.estimate(network, measurements, zero_injection=zero_injection)
    result = in_areas(network, measurements, zero_injection=zero_injection, **options)
    assert result.status == central.status
    assert central.plausible
    assert_allclose(result.voltage, central.voltage, rtol=0, atol=1e-6)
    return result, central


def statuses(result):
    return [outcome.status for outcome in fit_of(result).solution.outcomes]


@pytest.mark.parametrize("coordination", ["schur", "gauss-seidel"])
def test_repeated_to_convergence_it_is_the_central_estimate(coordination):
    assert_central(IEEE118, se.simulate(IEEE118), areas=3, coordination=coordination)
    result, central = assert_central(TIED, TIED_METERS, coordination=coordination)
    assert statuses(result) == ["converged"] * 3
    assert result.objective == pytest.approx(central.objective)
    assert_allclose(result.va_std_deg, central.va_std_deg, rtol=1e-5)


@pytest.mark.parametrize(("name", "areas"), [("ieee14x3", "file"), ("ieee118", 3)])
def test_a_single_run_is_about_as_accurate_and_far_closer_than_the_cheap_variant(name, areas):
    network, errors, gaps = se.load_example(name), [], []
    for seed in range(3):
        measurements = se.example_measurements(name, seed)
        single = in_areas(network, measurements, areas=areas, rounds=1)
        cheap = in_areas(network, measurements, areas=areas, coordination="uncoupled")
        assert (single.iterations, cheap.iterations) == (1, 1)
        central = se.estimate(network, measurements).voltage
        errors.append(
            [abs(v - measurements.true_voltage).mean() for v in (single.voltage, central)]
        )
        gaps.append([abs(result.voltage - central).mean() for result in (single, cheap)])
    assert np.divide(*np.mean(errors, axis=0)) < 1.5
    assert np.divide(*np.mean(gaps, axis=0)) < 0.3


def test_a_second_round_comes_closer():
    central = se.estimate(TIED, TIED_METERS).voltage
    one, two = (in_areas(TIED, TIED_METERS, rounds=rounds) for rounds in (1, 2))
    assert (two.status, two.iterations) == ("converged", 2)
    assert abs(two.voltage - central).max() < 0.1 * abs(one.voltage - central).max()


def test_a_shared_meter_weighs_half_in_each_of_two_areas():
    method = se.Estimator(TIED, TIED_METERS, method="multi-area")._setup.method
    weights = np.zeros((3, len(TIED_METERS)))
    for weight, local in zip(weights, method.locals, strict=True):
        weight[local.rows] = (
            TIED_METERS.sigmas[local.rows] / local._model.measurements.sigmas
        ) ** 2
    assert_allclose(weights.sum(axis=0), 1)
    assert_allclose(weights[:, TIED_METERS.ids == "P 101-201"].ravel(), [0.5, 0.5, 0])
    assert_allclose(weights[:, TIED_METERS.ids == "V 301"].ravel(), 1 / 3)


@pytest.mark.parametrize(
    ("pmus", "synchronised"),
    [([105], [True, False, False]), ([105, 305], [True, False, True]), ([301], [True] * 3)],
)
def test_only_an_area_that_sees_no_pmu_has_its_own_reference(pmus, synchronised):
    measurements = se.simulate(TIED, pmus=pmus)
    # The phasors' time is not that of the reference bus, and puts some angles beyond 180 degrees.
    angles = np.char.find(measurements.ids.tolist(), "angle") >= 0
    turned = np.angle(np.exp(1j * (measurements.values[angles] - 2.9)))
    measurements = measurements.edit(angles, values=turned)
    result, central = assert_central(TIED, measurements)
    assert [one.synchronised.all() for one in fit_of(result).solution.outcomes] == synchronised
    assert_allclose(in_areas(TIED, measurements, rounds=1).voltage, central.voltage, atol=5e-4)


@pytest.mark.parametrize("areas", [1, 3, 10])
def test_it_copes_with_the_awkward_network(areas):
    network = awkward_network()
    assert_central(
        network, noisy(meters(network, *everywhere(network, "vm", "p", "q"))), areas=areas
    )


def test_exact_rows_hold():
    result, _ = assert_central(IEEE118, se.simulate(IEEE118, pmus=[5]), "auto", areas=3)
    assert abs(result.injection_mva[IEEE118.is_passive()]).max() < 1e-7


@pytest.mark.parametrize("seed", range(6))
def test_any_areas_and_any_meters_give_the_central_estimate(seed):
    random, network = np.random.default_rng(seed), se.load_example("ieee30")
    measurements = se.simulate(network, seed=seed, pmus=[6] * (seed % 2))
    place = measurements.buses * 100 + measurements.branches + 1
    measurements = measurements.take(random.random(place.max() + 1)[place] < 0.6)
    table = dict(zip(network.buses.id.tolist(), random.integers(3, size=30).tolist(), strict=True))
    assert_central(network, measurements, areas=table)


def test_an_area_without_a_voltage_meter_is_named_and_still_estimated():
    measurements = se.simulate(TIED, voltages="reference")
    result, _ = assert_central(TIED, measurements, rounds=1)
    assert statuses(result) == ["converged", "converged", "unobservable"]
    assert any("Unobservable on its own: area 3" in warning for warning in result.warnings)
    assert any("repeated to convergence" in warning for warning in result.warnings)


def test_an_area_without_meters_leaves_the_others_their_estimate():
    result, _ = assert_central(TIED, TIED_METERS.take(TIED.buses.area[TIED_METERS.buses] != 3))
    assert (result.status, statuses(result)[2]) == ("partial", "unobservable")
    assert np.isfinite(result.voltage[TIED.buses.area != 3]).all()


def test_an_area_that_fails_is_named_and_left_out():
    wild = TIED_METERS.edit(TIED_METERS.ids == "P 210", values=1e4)
    result = in_areas(TIED, wild)
    assert (result.status, result.chi_square_passed) == ("partial", True)
    assert "The estimate of area 2 failed" in result.warnings[0]
    assert "P 210" in result.warnings[0]
    others = se.estimate(TIED, wild.take(TIED.buses.area[wild.buses] != 2))
    assert_allclose(result.voltage, others.voltage, atol=1e-6)
    assert np.isfinite(result.voltage[TIED.buses.area != 2]).all()

    cleaned = in_areas(TIED, wild, bad_data="remove")
    assert cleaned.status == "converged"
    assert wild.ids[cleaned.measurement_status == "removed"].tolist() == ["P 210"]


def test_when_every_area_fails_there_is_no_estimate():
    result = in_areas(TIED, TIED_METERS, max_iterations=1)
    assert result.status == "diverged"
    assert all(f"area {number} failed" in result.explanation for number in (1, 2, 3))


def test_an_estimator_solves_other_readings():
    estimator = se.Estimator(TIED, TIED_METERS, method="multi-area")
    other = se.example_measurements("ieee14x3", seed=5)
    assert_allclose(
        estimator.solve(other.values).voltage, se.estimate(TIED, other).voltage, atol=1e-6
    )


@pytest.mark.parametrize(
    "table",
    [
        "1-5:north, 6-14:south",
        "bus,area\n"
        + "".join(f"{bus},{'north' if bus < 6 else 'south'}\r\n" for bus in range(1, 15)),
        {bus: "north" if bus < 6 else "south" for bus in range(1, 15)},
    ],
)
def test_a_table_gives_the_areas(table):
    estimator = se.Estimator(IEEE14, se.simulate(IEEE14), method="multi-area", areas=table)
    division = estimator._setup.method.division
    assert division.areas == ["area north", "area south"]
    assert division.owner.tolist() == [0] * 5 + [1] * 9


@pytest.mark.parametrize(
    ("areas", "cause"),
    [
        (0, "at least 1"),
        (15, "15 areas cannot be made of 14"),
        (2.5, "a number of areas"),
        ("fiel", "give file, feeders"),
        ("a:1", "where a bus id"),
        ("1-12:a", "no area to buses 13 and 14"),
        ("1-14:a, 3:b", "two areas to bus 3"),
        ("1-14:a, 99:b", "has no bus 99"),
        ("feeders", "does not fall into feeders"),
    ],
)
def test_unusable_areas_are_refused(areas, cause):
    with pytest.raises(se.InputError, match=cause) as refusal:
        in_areas(IEEE14, se.simulate(IEEE14), areas=areas)
    assert [problem.column for problem in refusal.value.problems] == ["areas"]


@pytest.mark.parametrize(("name", "parts"), [("ieee118", 3), ("pegase1354", 8), ("feeder85", 4)])
def test_an_automatic_partition_is_connected_with_few_ties(name, parts):
    topology = Topology(se.load_example(name))
    count, edges = topology.node_count, topology.end_node[:, topology.lines]
    part = partition(count, edges, parts)
    inner = part[edges[0]] == part[edges[1]]
    assert components(count, *edges[:, inner]).max() == part.max() == parts - 1
    assert np.mean(~inner) < 0.08
    assert np.bincount(part).max() < 2 * count / parts


def test_the_bundled_substation_has_the_papers_redundancy_and_splits_at_its_busbar():
    assert len(FEEDER_METERS) / (2 * len(FEEDERS.buses) - 1) == pytest.approx(1.054, abs=5e-4)
    result, _ = assert_central(FEEDERS, FEEDER_METERS, areas="feeders")
    division = fit_of(result).setup.method.division
    assert division.areas == ["substation", "feeder 102", "feeder 202", "feeder 302", "feeder 402"]
    assert (division.owner + 1 == FEEDERS.buses.area).all()
    assert statuses(result) == ["converged"] * 5


def test_an_exact_injection_at_the_busbar_joins_the_feeders():
    result, _ = assert_central(FEEDERS, FEEDER_METERS, "auto", areas="feeders")
    assert abs(result.injection_mva[1]) < 1e-7


def test_tripling_one_feeders_load_leaves_the_others_iterations_alone():
    def mean_iterations(factor):
        load = np.where(FEEDERS.buses.area == 3, factor, 1) * FEEDERS.buses.p_load
        network = FEEDERS.replace(buses=FEEDERS.buses.replace(p_load=load))
        exact = read_meters(network, FEEDER_METERS, se.power_flow(network))
        estimator = se.Estimator(network, exact, method="multi-area", rounds=1, tolerance=1e-4)
        errors = np.random.default_rng(0).standard_normal((6, len(exact)))
        results = [estimator.solve(with_errors(exact, row).values) for row in errors]
        return np.mean(
            [[one.iterations for one in fit_of(r).solution.outcomes] for r in results], axis=0
        )

    usual, tripled = mean_iterations(1), mean_iterations(3)
    assert usual.min() >= 1
    assert abs(tripled - usual)[[1, 3, 4]].max() <= 0.5
