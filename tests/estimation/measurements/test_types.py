"""Every entry of the table of measurement types agrees with itself and with the engine."""

import numpy as np
import pytest

import estimation as se
from estimation.formats.measurements.names import TYPE_NAMES
from estimation.formats.tabular.table_file import simplified
from estimation.measurements.measurement_set import NO_BRANCH, types_of
from estimation.measurements.simulation import read_meters
from estimation.measurements.types import (
    MEASUREMENT_TYPES,
    TYPES_BY_CODE,
    Quantity,
    Terminals,
    quantities_of,
)
from estimation.measurements.units import unit_sizes

NETWORK = se.load_example("wscc9")
TRUTH = se.power_flow(NETWORK)
each_type = pytest.mark.parametrize("entry", MEASUREMENT_TYPES, ids=lambda entry: entry.name)


def exact_meters(entry):
    """A noise-free meter of the type at every place where it may be."""
    table, count = NETWORK.branches, len(NETWORK.buses)
    buses = np.concatenate([np.arange(count), table.from_bus, table.to_bus])
    branches = np.concatenate([np.full(count, NO_BRANCH), *[np.arange(len(table))] * 2])
    meters = se.MeasurementSet(
        ids=[f"{entry.name} {row}" for row in range(len(buses))],
        quantities=entry.quantity,
        buses=buses,
        branches=branches,
        values=np.nan,
        sigmas=0.01,
    )
    at_bus = branches == NO_BRANCH
    allowed = np.where(at_bus, types_of(meters).allowed_at_bus, types_of(meters).allowed_in_branch)
    # The current into a bus without load is zero, and has no angle.
    allowed &= ~(at_bus & NETWORK.is_passive()[buses] & types_of(meters).is_current)
    return read_meters(NETWORK, meters.take(allowed), TRUTH)


def terminals(direction=1, clock=0.0):
    voltage, current = np.exp(1j * clock) * np.array([[1.02 + 0.1j], [direction * (0.3 - 0.2j)]])
    return Terminals(voltage, voltage * current.conj(), current)


def test_the_codes_that_archives_store_never_change():
    stored = ["va", "vm", "p", "q", "i_re", "i_im", "im", "ia"]
    assert [entry.name for entry in TYPES_BY_CODE[: len(stored)]] == stored


def test_every_code_has_one_entry():
    assert [entry.quantity for entry in TYPES_BY_CODE] == list(Quantity)
    assert list(Quantity) == list(range(len(Quantity)))


def test_no_two_types_share_a_name_or_a_channel():
    names = [
        simplified(name)
        for e in MEASUREMENT_TYPES
        for name in f"{e.name} {e.aliases} {e.bus_aliases} {e.branch_aliases}".split()
    ]
    assert sorted(names) == sorted(TYPE_NAMES)
    for key in (lambda e: e.label, lambda e: e.symbol, lambda e: (e.function, e.channel)):
        assert len(set(map(key, MEASUREMENT_TYPES))) == len(MEASUREMENT_TYPES)


@each_type
def test_the_partner_is_the_other_channel_of_the_same_function(entry):
    assert quantities_of(entry.function, np.array([entry.channel])) == [entry.quantity]
    if entry.partner is not None:
        partner = TYPES_BY_CODE[entry.partner]
        assert (partner.partner, partner.measures) == (entry.quantity, entry.measures)
        assert (partner.function, partner.channel) == (entry.function, 1 - entry.channel)


@each_type
def test_units_have_sizes_and_the_template_offers_only_allowed_places(entry):
    units = np.array(entry.units)
    assert (unit_sizes(NETWORK, units, np.zeros(len(units), int)) > 0).all()
    assert ("rad" in entry.units) == (entry.part == "angle")
    assert set(entry.template_places) <= set(entry.places)


@each_type
def test_a_reading_depends_on_the_clock_and_the_direction_as_its_entry_says(entry):
    value = entry.true_value(terminals())
    assert entry.needs_clock != np.allclose(entry.true_value(terminals(clock=0.3)), value)
    expected = {"same": value, "negated": -value, "turned": value - np.copysign(np.pi, value)}
    np.testing.assert_allclose(entry.true_value(terminals(-1)), expected[entry.when_reversed])
    # Only what changes its sign can cancel in the sum around a busbar.
    assert entry.when_reversed == "negated" or not entry.adds_across_switches


@each_type
def test_a_file_keeps_the_type_in_each_of_its_units(entry):
    for unit in entry.units:
        meters = exact_meters(entry).replace(units=unit)
        read = se.read_measurements(se.write_measurements(meters, NETWORK).encode(), NETWORK)
        assert (types_of(read).name == entry.name).all()
        np.testing.assert_allclose(read.values, meters.values, atol=1e-10)


@each_type
def test_exact_readings_of_a_type_and_its_partner_recover_the_state(entry):
    meters = exact_meters(entry).extend(exact_meters(TYPES_BY_CODE[Quantity.VM]).take([0]))
    if entry.partner is not None:
        meters = meters.extend(exact_meters(TYPES_BY_CODE[entry.partner]))
    if types_of(meters).needs_clock.any():
        meters = meters.extend(exact_meters(TYPES_BY_CODE[Quantity.VA]).take([0]))
    result = se.estimate(NETWORK, meters, tolerance=1e-12)
    assert result.status == "converged"
    assert (result.ignored_because == "").all()
    voltage = result.vm_pu * np.exp(1j * np.radians(result.va_deg))
    np.testing.assert_allclose(voltage, TRUTH.voltage, rtol=0, atol=1e-10)


@pytest.mark.parametrize("code", [-1, len(Quantity)])
def test_an_unknown_code_is_refused(code):
    meters = se.simulate(NETWORK).edit(0, quantities=code)
    with pytest.raises(se.InputError, match="not the code of a type"):
        se.estimate(NETWORK, meters)
