"""Our results agree with the published ones, and docs/validation.md says how well."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

from scripts.make_validation import COMPARISONS, PAGE, TEMPLATE, body, heading, overview_row, slot
from scripts.validation import (
    condition_numbers,
    feeders,
    missing_line,
    power_flow,
    rising_load,
    three_buses,
    uncertain_parameters,
    wrong_reactances,
)
from scripts.validation.common import deviation
from tests.support.sweeps import exhaustive

STALE = "run: python -m scripts.make_validation"
# Where an iteration just fails to converge depends on rounding, so the others may differ by a step.
REPRODUCIBLE = (
    three_buses,
    power_flow,
    condition_numbers,
    wrong_reactances,
    exhaustive(uncertain_parameters),
)
DECIMAL = re.compile(r"(\d+\.\d+(?:e\d+)?|\d+(?=%))")


@cache
def measured(comparison):
    return comparison.measure()


def test_the_textbook_estimate_has_the_published_digits():
    for name, (value, decimals) in three_buses.PUBLISHED.items():
        assert measured(three_buses)[name] == pytest.approx(value, abs=0.5 * 10**-decimals), name


def test_the_power_flow_has_the_published_digits_at_the_published_places():
    for name, (value, place, decimals) in power_flow.PUBLISHED.items():
        assert measured(power_flow)[name] == (pytest.approx(value, abs=0.5 * 10**-decimals), place)


@pytest.mark.parametrize(
    "loads", [[0, 50, 70, 140, 218, 219], exhaustive(range(220))], ids=["some loads", "every load"]
)
def test_under_load_gauss_newton_fails_with_chens_setting_and_auto_never(loads):
    ours, published = rising_load.measure(loads), rising_load.PUBLISHED
    assert ours.power_flow == published.power_flow
    assert ours.gauss_newton == pytest.approx(published.gauss_newton, abs=10)
    assert ours.auto == {}


def test_the_limits_of_the_first_missing_line_are_near_chens():
    ours = missing_line.measure(1)
    assert ours.lines == ["98-100"]
    assert deviation(ours.mw, missing_line.PUBLISHED[:1]).max() < 0.1


@pytest.mark.exhaustive
def test_most_limits_of_a_missing_line_are_near_chens_and_pmus_raise_them():
    ours = missing_line.measure()
    off = deviation(ours.mw, missing_line.PUBLISHED)
    assert ours.diverged.all()
    assert np.median(off) < 0.1
    assert np.count_nonzero(off <= missing_line.NEAR) >= 14
    assert np.count_nonzero(ours.mw[:, 1] > ours.mw[:, 0]) >= 7
    assert "within 15%" in missing_line.describe(ours).outcome


def test_the_condition_numbers_rank_as_chens_and_the_constrained_ones_share_one_factor():
    ours, published = measured(condition_numbers), condition_numbers.PUBLISHED
    assert sorted(ours, key=ours.get) == sorted(published, key=published.get)
    ratios = {name: published[name] / ours[name] for name in published}
    assert 1 < ratios.pop(condition_numbers.NORMAL_EQUATIONS) < 2
    assert list(ratios.values()) == pytest.approx([150] * 4, rel=0.1)


def test_the_reported_standard_deviations_under_uncertain_parameters_are_hes():
    ours, published = uncertain_parameters.measure(trials=50), uncertain_parameters.PUBLISHED
    wls, ewls = ("auto", "reported"), ("ewls", "reported")
    assert ours[wls] == pytest.approx(published[wls], rel=0.15)
    assert ours[wls] == pytest.approx(uncertain_parameters.WITH_EXACT_PARAMETERS, rel=0.05)
    assert ours[ewls] == pytest.approx(published[ewls], rel=uncertain_parameters.NEAR)


@pytest.mark.exhaustive
def test_the_sampled_standard_deviations_under_uncertain_parameters_are_hes():
    ours, published = measured(uncertain_parameters), uncertain_parameters.PUBLISHED
    for row in (("auto", "sampled"), ("ewls", "sampled")):
        assert ours[row] == pytest.approx(published[row], rel=uncertain_parameters.NEAR), row
    assert (ours["auto", "reported"] < 0.5 * ours["auto", "sampled"]).all()


def test_each_of_nagys_reactances_is_identified_and_estimated():
    found = measured(wrong_reactances)
    assert [one.named for one in found] == ["x 12-13", "x 13-14", "x 18-19", "x 25-27"]
    assert all(abs(one.estimate_pu - one.true_pu) < 3 * one.std_pu < 0.03 for one in found)


@pytest.mark.parametrize("trials", [3, exhaustive(30)])
def test_a_heavier_feeder_slows_no_other(trials):
    usual, heavier = ours = feeders.measure(trials)
    assert heavier[feeders.OTHER_FEEDERS] == pytest.approx(usual[feeders.OTHER_FEEDERS], abs=0.5)
    assert (ours < 2 * feeders.PUBLISHED)[:, feeders.FEEDERS].all()


def test_the_outcomes_follow_the_numbers():
    def outcome(comparison, numbers):
        return comparison.describe(numbers).outcome

    assert "5 of the 6" in outcome(three_buses, measured(three_buses) | {"Objective": 8.65})
    moved = measured(power_flow) | {"Lowest voltage angle (deg)": (7.05, "at bus 40")}
    assert "4 of the 5" in outcome(power_flow, moved)
    assert "with the same setting." in outcome(rising_load, rising_load.PUBLISHED)
    assert "does not" in outcome(rising_load, rising_load.Limits(218, {1: 9, 2: 63}, {}))
    halved = missing_line.Limits(["1-2"] * 10, missing_line.PUBLISHED * [1, 0.5], np.ones((10, 2)))
    assert "10 of the 20 limits. The largest difference is -50%" in outcome(missing_line, halved)
    swapped = measured(condition_numbers) | {"`hachtel`": 1e20}
    assert "a different order" in outcome(condition_numbers, swapped)
    doubled = {row: 2 * values for row, values in uncertain_parameters.PUBLISHED.items()}
    assert "0 of the 4 rows" in outcome(uncertain_parameters, doubled)
    first, *others = measured(wrong_reactances)
    assert "3 of the 4" in outcome(wrong_reactances, [replace(first, named="x 6-12"), *others])
    assert "all 3 other" in outcome(feeders, feeders.PUBLISHED)
    assert "0 of the 3 other" in outcome(feeders, feeders.PUBLISHED + np.array([[0], [1]]))


def same_but_for_rounding(first, second):
    """The same words, and numbers that differ by at most one in their last digit."""
    ours, theirs = (DECIMAL.split(" ".join(text.split())) for text in (first, second))
    if ours[::2] != theirs[::2]:
        return False
    pairs = zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True)
    return all(
        abs(a - b) <= Decimal(10) ** max(n.as_tuple().exponent for n in (a, b)) for a, b in pairs
    )


def test_only_a_last_digit_may_differ():
    assert same_but_for_rounding("0.206 ± 9.9e3,\nor 13%", "0.205 ± 1.0e4, or 12%")
    for other in ("0.204 at bus 76", "0.206 at bus 77", "-0.206 at bus 76", "0.206 in bus 76"):
        assert not same_but_for_rounding("0.206 at bus 76", other)


def section(text, comparison):
    return text.partition(f"\n## {heading(comparison)}\n")[2].partition("\n## ")[0]


@pytest.mark.parametrize("comparison", REPRODUCIBLE, ids=slot)
def test_the_page_has_the_current_numbers_and_outcome(comparison):
    finding, page = comparison.describe(measured(comparison)), PAGE.read_text("utf-8")
    expected = section(TEMPLATE, comparison).format(**{slot(comparison): body(finding)})
    assert same_but_for_rounding(section(page, comparison), expected), STALE
    row = overview_row(comparison, finding)
    assert any(same_but_for_rounding(line, row) for line in page.splitlines()), STALE


def test_the_page_has_the_current_words():
    paragraphs = TEMPLATE.split("\n\n")
    slots = {paragraph for paragraph in paragraphs if paragraph.startswith("{")}
    assert slots == {"{overview}", *(f"{{{slot(one)}}}" for one in COMPARISONS)}
    assert set(paragraphs) - slots <= set(PAGE.read_text("utf-8").split("\n\n")), STALE
