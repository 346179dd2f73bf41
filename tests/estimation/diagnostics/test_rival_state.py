"""Ammeters can leave two states that fit equally well."""

import pytest

import estimation as se
from estimation.network.model import Branches, Buses, BusKind, Generators, Network
from tests.support.networks import meters

LINE = Network(
    buses=Buses(id=[1, 2], kind=[BusKind.REFERENCE, BusKind.PQ], p_load=[0, 0.4], q_load=[0, 0.2]),
    branches=Branches(id=[1], from_bus=0, to_bus=1, r=0.002, x=0.01),
    generators=Generators(bus=[0]),
)
# With P and the current, Q is 0.2 or -0.2 pu, which moves the voltage at bus 2 by 0.004 pu.
ROWS = [("vm", 1, None, 1e-5), ("p", 1, 1, 1e-3), ("im", 1, 1, 1e-3)]


@pytest.mark.parametrize("method", ["auto", "hachtel"])
def test_a_flow_whose_direction_is_open_makes_the_verdict_doubtful(method):
    measurements = meters(LINE, *ROWS, ("vm", 2, None, 0.004))
    summary = se.study("estimate", LINE, measurements, method=method).summary
    assert (summary["outcome"], summary["chi_square_passed"]) == ("doubtful", True)
    assert "another state as well" in summary["verdict"]
    assert summary["verdict"].endswith("at bus 2.")


@pytest.mark.parametrize("meter", [("vm", 2, None, 0.0005), ("q", 2, None, 0.05)], ids=str)
def test_a_meter_that_tells_the_direction_settles_it(meter):
    assert se.study("estimate", LINE, meters(LINE, *ROWS, meter)).summary["outcome"] == "good"
