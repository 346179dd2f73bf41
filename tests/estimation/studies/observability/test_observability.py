import json

import pytest

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from tests.support.networks import awkward_network, everywhere, meters
from tests.support.planting import dropped

IEEE14 = se.load_example("ieee14")
FULL = se.simulate(IEEE14, seed=1)
SCARCE = dropped(FULL, "P 7", "Q 7", "P 8", "Q 8", "V 8")
BLIND = dropped(SCARCE, "P 7-8", "Q 7-8")
BOTH = pytest.mark.parametrize("kind", ["observability", "estimate"])


def study(kind, measurements, network=IEEE14, **options):
    report = run_study(kind, Case(network, measurements), options).to_dict()
    return json.loads(json.dumps(report, allow_nan=False))


def column(report, table, name, **where):
    rows = report["tables"][table]
    return [row[name] for row in rows if all(row[key] == value for key, value in where.items())]


@BOTH
def test_a_well_metered_network_is_one_island_with_nothing_to_say(kind):
    report = study(kind, FULL)
    assert (report["summary"]["observable"], report["summary"]["outcome"]) == (True, "good")
    assert column(report, "buses", "island") == [1] * 14
    assert report["warnings"] == []


@BOTH
def test_a_blind_bus_is_an_island_and_the_report_says_what_to_add(kind):
    report = study(kind, BLIND)
    summary = report["summary"]
    assert (summary["observable"], summary["outcome"]) == (False, "doubtful")
    assert column(report, "buses", "bus", island=2) == [8]
    assert column(report, "additions", "type", bus=7, to_bus=8, branch=14) == ["p", "q"]
    assert ("branch 14" if kind == "observability" else "bus 8") in summary["verdict"]
    assert "P 7-8 and Q 7-8" in summary["next_step"]


@BOTH
def test_the_hint_on_zero_injections_is_given_only_where_it_holds(kind):
    assert "zero_injection" in study(kind, BLIND)["summary"]["next_step"]
    helped = study(kind, BLIND, zero_injection="auto")
    assert helped["summary"]["observable"]
    assert "zero_injection" not in json.dumps(helped)
    assert any("no longer be critical" in line for line in study(kind, SCARCE)["warnings"])

    far = ["V 14", *(f"{name} {at}" for name in "PQ" for at in (9, 13, 14, "9-14", "13-14"))]
    report = study(kind, dropped(FULL, *far))
    assert "zero_injection" not in json.dumps(report)
    assert "pseudo_measurements" in report["summary"]["next_step"]
    assert study(kind, dropped(FULL, *far), pseudo_measurements="needed")["summary"]["observable"]


def test_an_estimate_lists_the_loads_that_stood_in_for_meters():
    report = study("estimate", dropped(FULL, "P 14", "Q 14"), pseudo_measurements="all")
    assert column(report, "pseudo_measurements", "value", bus=14) == pytest.approx([-14.9, -5])
    assert report["warnings"] == ["The network file's loads stand in for meters at bus 14."]


@BOTH
def test_critical_measurements_and_sets_are_listed(kind):
    assert column(study(kind, SCARCE), "measurements", "id", status="critical") == [
        "P 7-8",
        "Q 7-8",
    ]
    report = study(kind, dropped(FULL, "P 7", "Q 7"))
    assert column(report, "measurements", "id", critical_set=1) == ["P 8", "P 7-8"]
    assert report["summary"]["critical_sets"] == 1


def test_branches_and_islands_have_their_tables():
    report = study("observability", BLIND.extend(meters(IEEE14, ("va", 8, None, 0.01))))
    assert column(report, "branches", "branch", status="unobservable") == [14]
    assert column(report, "islands", "size") == [13, 1]
    assert column(report, "islands", "anchor") == ["reference bus", "phasor"]
    assert column(report, "islands", "vm_known") == [True, False]


@BOTH
@pytest.mark.parametrize("rows", [[], [0]], ids=["no meter", "one meter"])
def test_next_to_nothing_gets_an_answer_and_not_an_error(kind, rows):
    summary = study(kind, FULL.take(rows))["summary"]
    assert summary["observable_islands"] == 14
    assert summary["measurements_to_add"] == 27 - len(rows)
    assert summary["outcome"] == ("none" if kind == "estimate" else "doubtful")


@BOTH
def test_a_dead_bus_is_in_no_island_and_needs_no_meter(kind):
    network = awkward_network()
    report = study(kind, meters(network, *everywhere(network, "vm", "p", "q")), network)
    assert report["summary"]["observable"]
    assert column(report, "buses", "island") == [1] * 9 + [2] * 3 + [None]
    assert "There is no supply at bus 99." in report["warnings"]


@BOTH
def test_a_weakly_determined_bus_is_ill_conditioned_and_not_unobservable(kind):
    summary = study(kind, SCARCE.edit(SCARCE.ids == "Q 7-8", sigmas=2))["summary"]
    assert (summary["observable"], summary["outcome"]) == (True, "doubtful")
    assert "bus 8 is only weakly determined" in summary["verdict"]
    assert "ill-conditioned" in summary["verdict"] + summary["next_step"]


@BOTH
def test_very_unequal_sigmas_are_ill_conditioned_and_not_unobservable(kind):
    report = study(kind, FULL.edit(FULL.ids == "P 7", values=0, sigmas=1e-11))
    assert report["summary"]["observable"]
    assert any("ill-conditioned, not unobservable" in line for line in report["warnings"])


def test_a_divergence_from_ill_conditioning_is_told_apart():
    stiff = FULL.edit(FULL.ids == "P 7", values=0, sigmas=1e-14)
    summary = study("estimate", stiff, method="gauss-newton")["summary"]
    assert (summary["status"], summary["observable"]) == ("diverged", True)
    assert "ill-conditioned, not unobservable" in summary["next_step"]


def test_loads_that_only_ammeters_check_are_counted_and_explained():
    case = Case(se.load_example("feeders4"), se.example_measurements("feeders4"))
    summary = run_study("observability", case, {}).summary
    assert "608 of the 644 measurements" in summary["verdict"]
    assert "at most ammeters check them" in summary["verdict"]
    assert "flow meters" in summary["next_step"]
