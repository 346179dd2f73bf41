from itertools import combinations, product

import numpy as np
import pytest

import estimation as se
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.types import Quantity
from estimation.network.model import Branches, Buses, BusKind, Network
from estimation.placement import program
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network, everywhere, meters
from tests.support.placing import (
    COUNTS,
    VARIANTS,
    branches_at,
    buses_of,
    has_full_rank,
    place,
    place_and_simulate,
)
from tests.support.sweeps import sampled

IEEE14 = se.load_example("ieee14")


@pytest.mark.parametrize("case", sampled(COUNTS, list(COUNTS)[:-1]))
def test_the_known_counts_are_proven(matpower_data, case):
    network = se.read_network(matpower_data / f"{case}.m")
    for options, count in zip(VARIANTS, COUNTS[case], strict=True):
        report = place(network, **options)
        assert (report.summary["count"], report.summary["optimal"]) == (count, True)
        assert len(set(buses_of(report))) == count
        if len(network.buses) <= 300:
            pmus = [network.bus_position[bus] for bus in buses_of(report)]
            flows = [branch for bus in pmus for branch in branches_at(network, bus)]
            zeros = np.flatnonzero(network.is_passive() & ("zero_injection" in options))
            assert has_full_rank(network, pmus, flows, zeros)


def test_the_most_redundant_of_equal_optima_is_chosen():
    report = place(IEEE14)
    assert buses_of(report) == [2, 6, 7, 9]
    assert (report.summary["sightings"], report.summary["most_redundant"]) == (19, True)
    assert report.tables["pmus"]["sees"][0] == "1, 2, 3, 4, 5"


def random_request(seed, size=6):
    random = np.random.default_rng(seed)
    ends = [(random.integers(bus), bus) for bus in range(1, size)]
    ends += [random.choice(size, 2, replace=False) for _ in range(random.integers(4))]
    first, second = np.array(ends).T
    network = Network(
        buses=Buses(
            id=np.arange(size),
            kind=[BusKind.REFERENCE] + [BusKind.PQ] * (size - 1),
            p_load=random.random(size) < 0.7,
        ),
        branches=Branches(id=np.arange(len(ends)), from_bus=first, to_bus=second, x=0.1),
    )
    flows = np.flatnonzero(random.random(len(ends)) < random.choice([0, 0.3]))
    injections = np.flatnonzero(random.random(size) < random.choice([0, 0.5]))
    existing, required, forbidden = (
        [int(bus)] * (random.random() < 0.3) for bus in random.permutation(size)[:3]
    )
    options = {
        "zero_injection": "auto",
        "redundancy": int(random.choice([1, 1, 2])),
        "line_loss": bool(random.random() < 0.3),
        "channels": [None, None, 0, 1, 2][random.integers(5)],
        "existing_pmus": existing,
        "required": required,
        "forbidden": forbidden,
        "costed_buses": list(range(size)),
        "bus_costs": random.choice([1, 1, 1.5, 4], size).tolist(),
    }
    return network, flows, injections, options


def survives(network, pmus, flows, injections, options):
    """`pmus` gives the branches that each bus's PMU reads."""
    pmus = pmus | {bus: branches_at(network, bus) for bus in options["existing_pmus"]}
    injections = [*injections, *np.flatnonzero(network.is_passive())]
    losses = [(None, None)] + [(bus, None) for bus in pmus if options["redundancy"] == 2]
    losses += [(None, line) for line in range(len(network.branches)) if options["line_loss"]]
    for lost, line in losses:
        left = {bus: read for bus, read in pmus.items() if bus != lost}
        read = [*flows, *(branch for branches in left.values() for branch in branches)]
        if not has_full_rank(network, left, read, injections, line):
            return False
    return True


def least_cost(network, flows, injections, options):
    taken = options["forbidden"] + options["existing_pmus"]
    free = [bus for bus in range(len(network.buses)) if bus not in taken]
    sets = [chosen for size in range(len(free) + 1) for chosen in combinations(free, size)]
    costs = {s: sum(options["bus_costs"][bus] for bus in s) for s in sets}
    for chosen in sorted(sets, key=costs.get):
        every = {bus: branches_at(network, bus) for bus in chosen}
        if set(options["required"]) <= set(chosen) and survives(
            network, every, flows, injections, options
        ):
            limit = 99 if options["channels"] is None else options["channels"]
            for read in product(*(combinations(b, min(len(b), limit)) for b in every.values())):
                if survives(
                    network, dict(zip(chosen, read, strict=True)), flows, injections, options
                ):
                    return costs[chosen]
    return None


@pytest.mark.parametrize("seed", sampled(range(60), range(15)))
def test_any_mix_of_options_matches_exhaustive_search(seed):
    network, flows, injections, options = random_request(seed)
    buses = np.append(network.branches.from_bus[flows], injections)
    existing = MeasurementSet(
        ids=[f"m{row}" for row in range(2 * len(buses))],
        quantities=np.tile([Quantity.P, Quantity.Q], len(buses)),
        buses=np.repeat(buses, 2),
        branches=np.repeat(np.append(flows, np.full(len(injections), NO_BRANCH)), 2),
        values=0.0,
        sigmas=0.01,
    )
    report = place(network, existing, **options)
    expected = least_cost(network, flows, injections, options)
    if expected is None:
        assert not report.has_answer
        assert buses_of(report, "obstacles")
        return
    assert (report.summary["cost"], report.summary["optimal"]) == (expected, True)
    pmus = {bus: [] for bus in buses_of(report)}
    for row in report.tables["channels"].rows():
        if row["pmu"] == "new" and row["branch"] is not None:
            pmus[row["bus"]].append(row["branch"])
    assert survives(network, pmus, flows, injections, options)
    assert options["channels"] is None or all(len(r) <= options["channels"] for r in pmus.values())


def test_meters_of_active_power_alone_do_not_stand_in_for_a_pmu():
    half = meters(IEEE14, *everywhere(IEEE14, "p", injections=False))
    report, simulated = place_and_simulate(IEEE14, half)
    assert (report.summary["count"], report.summary["optimal"]) == (4, True)
    assert se.estimate(IEEE14, simulated).status == "converged"


def test_an_observable_network_needs_no_pmu():
    report = place(IEEE14, se.simulate(IEEE14), redundancy=2)
    assert (report.summary["count"], report.summary["outcome"]) == (0, "good")


def test_the_pmus_of_a_measurement_set_count_and_may_be_lost():
    pmus = se.simulate(IEEE14, voltages="none", injections="none", flows="none", pmus=[2, 6, 9])
    assert buses_of(place(IEEE14, pmus)) == [7]
    assert place(IEEE14, pmus, redundancy=2).summary["count"] == 9 - 3


def test_the_backup_set_shares_no_bus_and_observes_alone():
    report = place(IEEE14, backup=True)
    backup = [bus - 1 for bus in buses_of(report, "backup")]
    assert not set(buses_of(report)) & set(buses_of(report, "backup"))
    assert has_full_rank(
        IEEE14, backup, [b for bus in backup for b in branches_at(IEEE14, bus)], []
    )
    assert (
        report.summary["backup_count"] == place(IEEE14, forbidden=buses_of(report)).summary["count"]
    )


def test_a_backup_that_cannot_exist_keeps_the_first_set():
    summary = place(IEEE14, backup=True, forbidden=[8]).summary
    assert (summary["count"], summary["outcome"]) == (4, "doubtful")
    assert "can observe bus 8" in summary["verdict"]


@pytest.mark.parametrize(
    ("options", "buses"),
    [
        ({"forbidden": [7, 8]}, [8]),
        ({"forbidden": [8], "redundancy": 2}, [8]),
        ({"forbidden": [8], "line_loss": True}, [8]),
        ({"forbidden": [3, 12], "channel_set": "voltage"}, [3, 12]),
    ],
)
def test_an_infeasible_request_names_the_buses(options, buses):
    report = place(IEEE14, **options)
    assert not report.has_answer
    assert buses_of(report, "obstacles") == buses
    assert " and ".join(map(str, buses)) in report.summary["verdict"]


def test_too_few_channels_name_a_bus_that_goes_without():
    report = place(IEEE14, channels=1, forbidden=[1, 2, 3, 6, 11, 12])
    assert "too few channels" in report.summary["verdict"]
    assert set(buses_of(report, "obstacles")) <= {1, 2, 3, 6, 11, 12}


@pytest.mark.parametrize("options", [*VARIANTS, {"line_loss": True}, {"channels": 1}])
def test_the_awkward_network_is_estimated_from_its_placement(options):
    network = awkward_network()
    report, simulated = place_and_simulate(network, **options)
    assert report.summary["optimal"]
    result = se.estimate(network, simulated)
    assert result.vm_pu[:-1] == pytest.approx(abs(simulated.true_voltage[:-1]), abs=0.01)
    assert report.tables["buses"]["known_from"][-1] == "no supply"


def test_out_of_time_the_answer_is_valid_and_says_how_far_off_it_may_be(monkeypatch):
    monkeypatch.setattr(program, "_FINISHING_GAP", 0.9)
    network = se.load_example("ieee118")
    options = {"zero_injection": "auto", "redundancy": 2}
    report, simulated = place_and_simulate(network, time_limit=1e-9, **options)
    summary = report.summary
    assert (summary["optimal"], summary["outcome"]) == (False, "doubtful")
    assert summary["lower_bound"] <= place(network, **options).summary["count"] <= summary["count"]
    assert summary["gap_pct"] == pytest.approx(
        100 - 100 * summary["lower_bound"] / summary["count"]
    )
    assert se.estimate(network, simulated).status == "converged"


def test_each_solver_call_has_a_limit_and_is_announced(monkeypatch):
    events, milp = [], program.milp

    def watched(*arguments, options, **named):
        assert events[-1].startswith("Waiting for the solver")
        events.append(options["time_limit"])
        return milp(*arguments, options=options, **named)

    monkeypatch.setattr(program, "milp", watched)
    run_study("placement", Case(IEEE14), {"time_limit": 30}, lambda _, words: events.append(words))
    assert 0 < max(event for event in events if isinstance(event, float)) <= 30


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"required": [15]}, "option required: the network has no bus 15"),
        ({"required": [3], "forbidden": [3]}, "both name bus 3"),
        ({"costed_buses": [1, 2, 3], "bus_costs": [1, 2]}, "one entry for each"),
        ({"channel_set": "angle"}, "needs the channel_set"),
        ({"goal": "accuracy", "budget": 1, "required": [1, 2]}, "does not cover"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, cause):
    with pytest.raises(se.InputError, match=cause):
        place(IEEE14, **options)


def test_an_option_of_another_goal_is_not_ignored_in_silence():
    assert "option budget" in place(IEEE14, budget=2).warnings[0]
