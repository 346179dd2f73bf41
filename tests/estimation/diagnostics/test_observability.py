"""Observability against dense rank tests, and against estimates from noise-free readings."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

import estimation as se
from estimation.diagnostics.observability import ObservabilityAnalysis
from estimation.estimators.result import fit_of
from estimation.measurements.measurement_set import NO_BRANCH, types_of
from estimation.measurements.model import Model
from estimation.measurements.screening import Ignored
from estimation.measurements.simulation import read_meters
from estimation.measurements.types import Quantity
from tests.support.dense import DenseEstimator
from tests.support.networks import awkward_network, everywhere, meters
from tests.support.planting import dropped
from tests.support.sweeps import sampled

ODD = awkward_network()
IEEE14 = se.load_example("ieee14")
# With real power in every branch, since a current angle says nothing where there is none.
LOADED = IEEE14.replace(buses=IEEE14.buses.edit([6, 7], p_load=0.1))


def analyse(network, measurements):
    return ObservabilityAnalysis(Model(network, measurements))


def decoupled_rows(network, measurements, random):
    """The textbook's dense model with random admittances: P on angles, Q and V on magnitudes."""
    table, count = network.branches, len(network.buses)
    unit = np.eye(count)
    incidence = unit[table.from_bus] - unit[table.to_bus]
    flows = incidence * random.uniform(1, 2, (len(table), 1))
    rows = np.where(
        (measurements.branches == NO_BRANCH)[:, None],
        (incidence.T @ flows)[measurements.buses],
        flows[measurements.branches],
    )
    voltages = types_of(measurements).is_voltage
    rows[voltages] = unit[measurements.buses[voltages]]
    on_angles = np.isin(measurements.quantities, [Quantity.VA, Quantity.P])[:, None]
    return np.hstack([rows * on_angles, rows * ~on_angles]), incidence


def paired_subset(full, random):
    """P and Q together at a random share of the places, and one voltage magnitude."""
    place = np.unique(full.buses * 10_000 + full.branches, return_inverse=True)[1]
    keep = (random.random(place.max() + 1) < random.uniform(0.15, 0.8))[place]
    keep &= full.quantities != Quantity.VM
    keep[random.choice(np.flatnonzero(full.quantities == Quantity.VM))] = True
    return full.take(keep)


def rank(rows):
    return np.linalg.matrix_rank(rows, 1e-9) if len(rows) else 0


@pytest.mark.parametrize(("name", "trials"), [("ieee14", 60), ("ieee30", 30), ("ieee57", 20)])
def test_islands_and_additions_equal_a_dense_rank_test(name, trials):
    network, random = se.load_example(name), np.random.default_rng(0)
    full, count, outcomes = se.simulate(network, flows="both"), len(network.buses), set()
    for _ in range(trials):
        subset = paired_subset(full, random)
        rows, incidence = decoupled_rows(network, subset, random)
        free = null_space(rows[:, :count], 1e-10)
        blind = abs(incidence @ free).max(axis=1) > 1e-7
        island = connected_components(abs(incidence[~blind].T @ incidence[~blind]))[1]
        seen = analyse(network, subset)
        np.testing.assert_array_equal(seen.blind_branches, blind)
        np.testing.assert_array_equal(
            seen.island[:, None] == seen.island, island[:, None] == island
        )
        assert seen.observable == (rank(rows) == 2 * count - 1)
        assert len(seen.additions) == 2 * count - 1 - rank(rows)
        restored = decoupled_rows(network, subset.extend(seen.additions), random)[0]
        assert rank(restored) == 2 * count - 1
        outcomes.add(seen.observable)
    assert outcomes == {True, False}


def test_critical_measurements_and_sets_equal_a_dense_rank_test():
    network = IEEE14.replace(branches=IEEE14.branches.replace(r=0.0))
    random, full = np.random.default_rng(1), se.simulate(network, flows="both", angles="generators")
    full, found = full.extend(full.take(slice(0, None, 7))), 0
    for _ in range(12):
        subset = full.take(random.random(len(full)) < random.uniform(0.3, 0.5))
        model = Model(network, subset)
        used = np.flatnonzero(model.ignored == Ignored.NO)
        rows = decoupled_rows(network, subset, random)[0][used]
        whole, redundancy = rank(rows), ObservabilityAnalysis(model).redundancy
        critical = [rank(np.delete(rows, row, 0)) < whole for row in range(len(used))]
        np.testing.assert_array_equal(redundancy.critical[used], critical)
        number = redundancy.critical_set[used]
        for pair in combinations(np.flatnonzero(np.logical_not(critical)), 2):
            together = number[pair[0]] == number[pair[1]] != -1
            assert together == (rank(np.delete(rows, pair, 0)) < whole)
            found += together
    assert found > 30


def mixed_subsets(network, types, trials, seed):
    """Each meter kept or lost on its own, so that P and Q, or a phasor's halves, come unpaired."""
    rows = [
        row
        for name in types.split()
        for row in everywhere(network, name, sigma=0.002, injections=name in "pq")
    ]
    if network is ODD:
        rows += [(name, *end, 0.002) for name in "pq" for end in ((61, 8), (62, 8), (63, 9))]
    full, random = meters(network, *rows), np.random.default_rng(seed)
    for _ in range(trials):
        shares = random.uniform(0.3, 1, len(Quantity)) * random.uniform(1, 3) / len(types.split())
        yield full.take(random.random(len(full)) < shares[full.quantities])


MIXES = ["vm p q", "vm va p q", "vm va p q im ia", "vm va p q i_re i_im", "vm va im ia"]
NETWORKS = pytest.mark.parametrize("network", [ODD, LOADED], ids=["awkward", "ieee14"])


@NETWORKS
@pytest.mark.parametrize("types", MIXES)
def test_what_is_called_known_is_determined_by_the_true_jacobian(network, types):
    claimed, count = 0, len(network.buses)
    for subset in mixed_subsets(network, types, 4, seed=2):
        model = Model(network, subset)
        used = subset.take(model.ignored == Ignored.NO)
        dense = DenseEstimator(network, used)
        jacobian = dense.jacobian(dense.variables(subset.true_voltage))
        node, unit = model.topology.node_of_bus, np.eye(jacobian.shape[1])
        same_node = unit[:count] - unit[np.unique(node, return_index=True)[1][node]]
        anchors = unit[:count][model.held[node, 0]]
        rows = np.vstack([jacobian, same_node, np.roll(same_node, count, axis=1), anchors])
        free = abs(null_space(rows, 1e-10)).max(axis=1, initial=0)[: 2 * count] > 1e-6
        known = model.observability.known[node].T.ravel()
        assert not (known & free).any()
        claimed += known.sum()
    assert claimed > count


@NETWORKS
@pytest.mark.parametrize("types", MIXES)
def test_additions_restore_observability_and_none_can_be_spared(network, types):
    needed = 0
    for subset in mixed_subsets(network, types, 8, seed=3):
        additions = analyse(network, subset).additions
        assert analyse(network, subset.extend(additions)).observable
        for spared in range(min(len(additions), 3)):
            fewer = additions.take(np.arange(len(additions)) != spared)
            assert not analyse(network, subset.extend(fewer)).observable
        needed += len(additions)
    assert needed


@NETWORKS
@pytest.mark.parametrize("types", sampled(MIXES, ["vm va p q im ia"]))
def test_a_measurement_is_critical_exactly_if_less_is_determined_without_it(network, types):
    critical = 0
    for subset in mixed_subsets(network, types, 3, seed=4):
        model = Model(network, subset)
        rows = np.arange(len(subset))
        lost = [
            not Model(network, subset.take(rows != row)).observability.equals(model.observability)
            for row in rows
        ]
        np.testing.assert_array_equal(ObservabilityAnalysis(model).redundancy.critical, lost)
        critical += sum(lost)
    assert critical


@NETWORKS
def test_a_partial_estimate_gives_the_true_state_or_nothing(network):
    partial, truth = 0, se.power_flow(network)
    for subset in mixed_subsets(network, "vm va p q", 40, seed=5):
        result = se.estimate(network, subset, tolerance=1e-10)
        assert result.status != "diverged"
        for name in ("vm_pu", "va_deg", "flow_from_mva", "injection_mva"):
            found = getattr(result, name)
            known = ~np.isnan(found)
            np.testing.assert_allclose(found[known], getattr(truth, name)[known], atol=1e-5)
        partial += np.isnan(result.vm_pu[network.buses.in_service]).any()
    assert partial > 10


def test_a_phasor_in_a_blind_part_anchors_nothing_else():
    scada = dropped(se.simulate(IEEE14), "P 7", "Q 7", "P 8", "Q 8", "P 7-8", "Q 7-8")
    shifted = meters(IEEE14, ("va", 8, None, 0.001)).replace(values=1.0)
    result = se.estimate(IEEE14, scada.extend(shifted))
    assert result.status == "partial"
    np.testing.assert_allclose(result.va_deg[:7], se.estimate(IEEE14, scada).va_deg[:7], atol=1e-7)
    assert result.va_deg[7] == pytest.approx(np.degrees(1.0))
    assert np.isnan(result.flow_from_mva[13])
    assert "flow in branch 14" in result.explanation
    assert "cannot be compared" in result.explanation


def test_current_magnitudes_alone_observe_nothing():
    seen = analyse(IEEE14, meters(IEEE14, *everywhere(IEEE14, "vm", "im", injections=False)))
    assert seen.blind_branches.all()
    assert set(seen.additions.quantities) == {Quantity.P}


def test_metered_flows_make_an_island_even_without_a_voltage_meter():
    seen = analyse(IEEE14, se.simulate(IEEE14, voltages="none"))
    assert not seen.observable
    assert (seen.island == 1).all()
    assert seen.additions.ids.tolist() == ["V 1"]


def test_each_electrical_island_needs_its_own_voltage_meter():
    seen = analyse(ODD, meters(ODD, ("vm", 7, None, 0.01), *everywhere(ODD, "p", "q")))
    assert seen.island.tolist() == [1] * 9 + [2] * 3 + [0]
    assert ODD.buses.id[seen.blind_buses].tolist() == [201, 202, 203]
    assert seen.additions.ids.tolist() == ["V 202"]


def test_pseudo_measurements_observe_a_feeder_from_its_head():
    network = se.load_example("feeder33")
    head = meters(network, ("vm", 1, None, 0.001), ("p", 1, 1, 0.001), ("q", 1, 1, 0.001))
    assert np.isnan(se.estimate(network, head).vm_pu[2:]).all()
    for extent, added in (("all", 64), ("needed", 62)):
        result = se.estimate(network, head, pseudo_measurements=extent)
        assert len(fit_of(result).measurements) - len(result.measurements) == added
        np.testing.assert_allclose(result.voltage, head.true_voltage, atol=1e-7)
    tighter = se.estimate(network, head, pseudo_measurements="needed", pseudo_sigma=0.05)
    assert tighter.vm_std_pu[17] < result.vm_std_pu[17] / 2


def test_needed_pseudo_measurements_leave_the_observable_part_alone():
    blind = ["V 14", *(f"{kind} {at}" for kind in "PQ" for at in (9, 13, 14, "9-14", "13-14"))]
    measurements = dropped(se.simulate(IEEE14), *blind)
    wrong_loads = IEEE14.replace(buses=IEEE14.buses.edit([8, 12, 13], p_load=0.2))
    plain = se.estimate(wrong_loads, measurements)
    helped = se.estimate(wrong_loads, measurements, pseudo_measurements="needed")
    assert (plain.status, helped.status) == ("partial", "converged")
    assert len(fit_of(helped).measurements) == len(measurements) + 2
    np.testing.assert_allclose(helped.voltage[:13], plain.voltage[:13], atol=1e-8)


def test_pseudo_measurements_cope_with_switches_and_dead_buses():
    sources = [(name, 5, None, 0.01) for name in "pq"]
    rows = [("vm", 7, None, 0.01), ("vm", 202, None, 0.01), *sources]
    measurements = meters(ODD, *rows)
    result = se.estimate(ODD, measurements, pseudo_measurements="needed")
    np.testing.assert_allclose(result.voltage, measurements.true_voltage, atol=1e-7)
    added = fit_of(result).measurements
    exact = read_meters(ODD, added, se.power_flow(ODD))
    np.testing.assert_allclose(added.values, exact.values, atol=1e-7)
