from itertools import combinations

import numpy as np
import pytest

import estimation as se
from estimation.measurements.types import Quantity
from estimation.placement import accuracy
from estimation.placement.expected_error import ExpectedError
from estimation.placement.linearised import Linearised
from estimation.placement.options import PlacementOptions
from estimation.placement.sites import Sites
from tests.support.networks import awkward_network, everywhere, meters
from tests.support.placing import buses_of, place

IEEE14 = se.load_example("ieee14")
READ = {
    "magnitude": [Quantity.VM],
    "angle": [Quantity.VA],
    "voltage": [Quantity.VM, Quantity.VA],
    "currents": list(Quantity),
}


@pytest.fixture(scope="module")
def scada():
    return se.simulate(IEEE14, voltages="reference", injections="active", noise=False)


def with_pmus(network, existing, buses, channel_set="currents"):
    if not buses:
        return existing
    only = {"voltages": "none", "injections": "none", "flows": "none", "noise": False}
    pmus = se.simulate(network, pmus=list(buses), **only)
    return existing.extend(pmus.take(np.isin(pmus.quantities, READ[channel_set])))


def reported_error(network, measurements):
    """From the standard deviations that the estimator itself gives."""
    result = se.estimate(network, measurements)
    squares = result.vm_std_pu**2 + (result.vm_pu * np.radians(result.va_std_deg)) ** 2
    return 100 * np.sqrt(np.nanmean(squares))


@pytest.mark.parametrize("channel_set", READ)
def test_each_point_of_the_curve_is_what_the_estimator_reports(scada, channel_set):
    report = place(IEEE14, scada, goal="accuracy", budget=3, channel_set=channel_set)
    order = buses_of(report)
    sets = [with_pmus(IEEE14, scada, order[:count], channel_set) for count in range(4)]
    expected = [reported_error(IEEE14, one) for one in sets]
    assert report.tables["curve"]["error_pct"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("channel_set", READ)
def test_adding_and_swapping_matches_exhaustive_search(scada, channel_set, monkeypatch):
    options = {"goal": "accuracy", "channel_set": channel_set}
    error = ExpectedError(Linearised(Sites(IEEE14, scada, PlacementOptions(**options))))
    for budget in (1, 2, 3):
        least = min(error.of(np.isin(range(14), one)) for one in combinations(range(14), budget))
        proven = place(IEEE14, scada, budget=budget, **options).summary
        assert (proven["error_after_pct"], proven["optimal"]) == (pytest.approx(least), True)
        with monkeypatch.context() as patch:
            patch.setattr(accuracy, "_MAX_ROUNDS", 0)
            searched = place(IEEE14, scada, budget=budget, **options).summary
        missed = 100 * (1 - least / searched["error_after_pct"])
        assert proven["search_gap_pct"] == pytest.approx(missed, abs=1e-6)
        assert searched["optimal"] == (budget == 1)
        assert missed <= searched["gap_pct"] + 1e-9


@pytest.mark.parametrize("channel_set", READ)
@pytest.mark.parametrize("placed", [[], [12], [62, 203]])
def test_the_low_rank_update_is_right_on_the_awkward_network(channel_set, placed):
    network = awkward_network()
    existing = meters(network, *everywhere(network, "vm", "p", "q"))
    sites = Sites(network, existing, PlacementOptions(goal="accuracy", channel_set=channel_set))
    chosen = np.isin(network.buses.id, placed)
    free = sites.allowed & ~chosen
    expected = [
        reported_error(network, with_pmus(network, existing, [*placed, int(bus)], channel_set))
        for bus in network.buses.id[free][::3]
    ]
    found = ExpectedError(Linearised(sites)).with_each(chosen, free)
    assert found[free][::3] == pytest.approx(expected, rel=1e-5)


def test_swaps_improve_on_adding_one_by_one():
    network = se.load_example("ieee57")
    error = ExpectedError(Linearised(Sites(network, None, PlacementOptions(goal="accuracy"))))
    chosen = np.zeros(57, bool)
    for _ in range(8):
        chosen[error.with_each(chosen, ~chosen).argmin()] = True
    summary = place(network, goal="accuracy", budget=8).summary
    assert summary["error_after_pct"] < 0.999 * error.of(chosen)
    assert not summary["optimal"]
    assert summary["gap_pct"] > 0


def test_required_come_first_and_forbidden_never(scada):
    report = place(
        IEEE14, scada, goal="accuracy", budget=20, required=[8], forbidden=[4], existing_pmus=[1]
    )
    assert buses_of(report)[0] == 8
    assert sorted(buses_of(report)) == [2, 3, *range(5, 15)]
    assert "not used up" in report.summary["next_step"]


def test_the_four_channel_sets_can_be_compared(scada):
    curve = place(IEEE14, scada, goal="accuracy", budget=2, compare_channel_sets=True).tables[
        "curve"
    ]
    last = dict(zip(curve["channel_set"], curve["error_pct"], strict=True))
    assert last["currents"] < last["voltage"] < min(last["magnitude"], last["angle"])


@pytest.mark.parametrize("estimator", ["mixed", "sequential"])
def test_the_simulated_error_is_what_normal_errors_give(scada, estimator):
    others = [bus for bus in range(1, 15) if bus not in (6, 12)]
    options = {"criterion": "mape", "estimator": estimator, "draws": 150, "forbidden": others}
    report = place(IEEE14, scada, goal="accuracy", budget=1, existing_pmus=[1], **options)
    result = se.estimate(IEEE14, with_pmus(IEEE14, scada, [1, *buses_of(report)]))
    shares = (
        np.mean(result.vm_std_pu / result.vm_pu),
        np.mean(result.va_std_deg[1:] / abs(result.va_deg[1:])),
    )
    expected = 50 * np.sqrt(2 / np.pi) * sum(shares)
    assert report.summary["error_after_pct"] == pytest.approx(expected, rel=0.15)
    assert buses_of(report) == [6]


def test_the_simulated_order_follows_from_the_seed(scada):
    options = {"goal": "accuracy", "criterion": "mape", "budget": 2, "draws": 2}
    first, again, other = (
        place(IEEE14, scada, seed=seed, **options).to_dict() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_an_unobservable_start_names_the_unobservable_buses(scada):
    without_8 = scada.take(~np.isin(scada.ids, ["P 8", "Q 8", "P 7-8", "Q 7-8"]))
    assert buses_of(place(IEEE14, without_8, goal="accuracy"), "obstacles") == [8]
    errors = place(IEEE14, without_8, goal="accuracy", budget=2, required=[7]).tables["curve"]
    assert np.isnan(errors["error_pct"]).tolist() == [True, False, False]
