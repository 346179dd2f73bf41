"""Each common mistake is recognised where it was made, and nowhere else."""

import numpy as np
import pytest

import estimation as se
from estimation.diagnostics.sign_and_unit_errors import find_sign_and_unit_errors
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import Quantity
from estimation.measurements.units import shown_units
from estimation.network.loading import with_branch
from tests.support.networks import awkward_network, everywhere, meters, noisy
from tests.support.planting import off_by, reading

IEEE14, ODD = se.load_example("ieee14"), awkward_network()
CLEAN = se.simulate(IEEE14, pmus=[2, 6, 9], seed=1)
IEEE118 = se.load_example("ieee118")
CASES = {
    "ieee14": (IEEE14, CLEAN),
    "ieee118": (IEEE118, se.simulate(IEEE118, seed=1)),
    "awkward": (ODD, noisy(meters(ODD, *everywhere(ODD, "vm", "p", "q", sigma=0.004)))),
}
EACH_CASE = pytest.mark.parametrize(("network", "clean"), CASES.values(), ids=CASES)


def mistakes(network, measurements, **options):
    return find_sign_and_unit_errors(se.estimate(network, measurements, **options))


def powers(measurements):
    return np.isin(measurements.quantities, [Quantity.P, Quantity.Q])


def assert_undone(network, spoiled, clean, kind):
    [mistake] = mistakes(network, spoiled)
    assert mistake.kind == kind
    np.testing.assert_allclose(mistake.corrected.values, clean.values, atol=1e-12)
    np.testing.assert_allclose(mistake.corrected.sigmas, clean.sigmas, atol=1e-12)
    return mistake


@pytest.mark.parametrize("name", ["P 2-3", "P 4", "Q 1-2", "PMU V angle 9"])
def test_a_flipped_sign(name):
    row = CLEAN.ids == name
    mistake = assert_undone(
        IEEE14, CLEAN.edit(row, values=-CLEAN.values[row]), CLEAN, "flipped_sign"
    )
    assert mistake.sentence.startswith(f"{name} has its sign flipped")


@pytest.mark.parametrize("factor", [1, 100])
def test_one_power_in_per_unit_with_or_without_its_sigma(factor):
    row = CLEAN.ids == "P 2-3"
    spoiled = CLEAN.edit(row, values=CLEAN.values[row] / 100, sigmas=CLEAN.sigmas[row] / factor)
    assert_undone(IEEE14, spoiled, CLEAN, "per_unit_as_mw")


@EACH_CASE
@pytest.mark.parametrize("quantities", [[Quantity.P, Quantity.Q], [Quantity.P]])
def test_injections_in_load_convention(network, clean, quantities):
    rows = np.isin(clean.quantities, quantities) & (clean.branches == NO_BRANCH)
    assert_undone(network, clean.edit(rows, values=-clean.values[rows]), clean, "load_convention")


@EACH_CASE
@pytest.mark.parametrize("with_sigmas", [False, True])
def test_all_powers_in_per_unit(network, clean, with_sigmas):
    factor = np.where(powers(clean), network.base_mva, 1)
    spoiled = clean.replace(values=clean.values / factor, sigmas=clean.sigmas / factor**with_sigmas)
    assert_undone(network, spoiled, clean, "per_unit_as_mw")


@EACH_CASE
@pytest.mark.parametrize("in_shown_units", [False, True])
def test_variances_given_as_sigmas(network, clean, in_shown_units):
    size = shown_units(network, clean)[1] if in_shown_units else 1
    spoiled = clean.replace(sigmas=(clean.sigmas / size) ** 2 * size)
    assert_undone(network, spoiled, clean, "variance_as_sigma")


def test_a_mistake_is_recognised_beside_a_gross_error_and_after_removal():
    rows = powers(CLEAN) & (CLEAN.branches == NO_BRANCH)
    spoiled = off_by(CLEAN.edit(rows, values=-CLEAN.values[rows]), {"Q 6-13": 20})
    assert [mistake.kind for mistake in mistakes(IEEE14, spoiled, bad_data="remove")] == [
        "load_convention"
    ]


def turned(measurements, bus, degrees):
    rows = np.isin(measurements.quantities, [Quantity.VA, Quantity.IA])
    rows &= measurements.buses == IEEE14.bus_position[bus]
    return measurements.edit(rows, values=measurements.values[rows] + np.radians(degrees))


@pytest.mark.parametrize("degrees", [2, -30, 120, 175])
def test_a_pmu_with_a_constant_offset(degrees):
    [mistake] = mistakes(IEEE14, turned(CLEAN, 6, degrees))
    assert mistake.kind == "pmu_offset"
    assert "degrees at bus 6:" in mistake.sentence
    assert set(CLEAN.buses[mistake.rows]) == {5}
    error = np.angle(np.exp(1j * (mistake.corrected.values - CLEAN.values)))
    assert np.degrees(abs(error).max()) < 0.2


def test_an_offset_in_rectangular_currents():
    pmus = [("va", bus, None, 0.001) for bus in (2, 6, 9)]
    currents = [(part, 2, branch, 0.001) for part in ("i_re", "i_im") for branch in (1, 3)]
    clean = noisy(meters(IEEE14, *currents, *pmus, *everywhere(IEEE14, "vm", "p", "q")))
    current = (clean.values[:2] + 1j * clean.values[2:4]) * np.exp(1j * np.radians(10))
    spoiled = turned(clean, 2, 10).edit(slice(4), values=[*current.real, *current.imag])
    [mistake] = mistakes(IEEE14, spoiled)
    np.testing.assert_allclose(mistake.corrected.values, clean.values, atol=0.005)


def test_of_two_pmus_either_could_be_off():
    [mistake] = mistakes(IEEE14, turned(se.simulate(IEEE14, pmus=[2, 9]), 9, 10))
    assert "at bus 2 or" in mistake.sentence
    assert "at bus 9: the data cannot say which" in mistake.sentence


ABSENT = {
    "clean": CLEAN,
    "free of noise": se.simulate(IEEE14, pmus=[2, 6], noise=False),
    "sigmas too small": CLEAN.replace(sigmas=CLEAN.sigmas / 3),
    "sigmas too large": CLEAN.replace(sigmas=CLEAN.sigmas * 5),
    "a dead meter": reading(CLEAN, {"P 2-3": 0}),
    "a voltage of zero": reading(CLEAN, {"V 4": 0}),
    "a wild power": reading(CLEAN, {"P 4": 1e4}),
    "one wrong voltage angle": off_by(CLEAN, {"PMU V angle 9": 25}),
    "one wild voltage angle": off_by(CLEAN, {"PMU V angle 9": 2000}),
    "one wrong current angle": off_by(CLEAN, {"PMU I angle 2-1": 300}),
    "the only voltage wrong": reading(se.simulate(IEEE14, voltages="reference"), {"V 1": 1.3}),
    "all PMUs turned alike": turned(turned(turned(CLEAN, 2, 20), 6, 20), 9, 20),
}


@pytest.mark.parametrize("measurements", ABSENT.values(), ids=ABSENT)
def test_no_mistake_is_claimed_where_there_is_none(measurements):
    assert mistakes(IEEE14, measurements) == []


def test_errors_in_the_network_are_not_taken_for_mistakes():
    for change in ({"x": 0.5}, {"from_closed": False, "to_closed": False}):
        for branch in (0, 2, 6, 9):
            network = IEEE14.replace(branches=IEEE14.branches.edit(branch, **change))
            assert not [mistake for mistake in mistakes(network, CLEAN) if mistake.is_shared]


@pytest.mark.parametrize(("name", "branch"), [("ww6", 1), ("ww6", 4), ("wscc9", 8)])
def test_a_wrong_status_in_a_small_network_is_not_taken_for_variances(name, branch):
    network = se.load_example(name)
    readings = se.simulate(network, seed=1)
    assert mistakes(with_branch(network, branch, closed=False), readings) == []
    assert_undone(
        network, readings.replace(sigmas=readings.sigmas**2), readings, "variance_as_sigma"
    )
