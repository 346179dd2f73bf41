"""Transformers as pandapower's power flow models them: a T circuit, referred to the low side."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Complexes, Floats, Ints, phasors
from estimation.formats.networks.assembly import other_side, pi_branches, star_of
from estimation.formats.networks.pandapower.net import Net
from estimation.formats.networks.records import Records
from estimation.network.model import Branches
from estimation.wording import named

SIDES = ("hv", "mv", "lv")
_CHANGERS = ("", "Ratio", "Symmetrical", "Ideal", "Tabular")


@dataclass(frozen=True)
class _Circuit:
    """`high` and `low` are each side's voltage at its tap, per unit of its bus, as phasors.

    `impedance` and `magnetising` are per unit of the base power and of the low side's voltage.
    `high_share` is the part of the impedance on the high side.
    """

    high: Complexes
    low: Complexes
    impedance: Complexes
    magnetising: Complexes
    high_share: Complexes

    def reversed(self) -> "_Circuit":
        rest = self.impedance - self.high_share
        return _Circuit(self.low, self.high, self.impedance, self.magnetising, rest)


def two_winding(net: Net) -> Branches:
    table = net["trafo"]
    ends = table.ends("hv_bus", "lv_bus", net.bus_ids)
    rated_mva = table.positive("sn_mva")
    scale = table.positive("parallel", 1) * rated_mva / net.base_mva
    high, low = (
        table.positive(f"vn_{side}_kv") / net.base_kv[bus] * _tap_factor(net, table, side)
        for side, bus in zip(("hv", "lv"), ends, strict=True)
    )
    impedance = _short_circuit(net, table, "") / scale
    share = impedance.copy()
    share.real *= table.numbers("leakage_resistance_ratio_hv", 0.5)
    share.imag *= table.numbers("leakage_reactance_ratio_hv", 0.5)
    magnetising = _magnetising(table, rated_mva) * scale
    circuit = _Circuit(high, low, impedance, magnetising, share)
    rating = scale * table.numbers("df", 1)
    return _branches(net, table, ends, circuit, table.numbers("shift_degree", 0), rating)


def three_winding(net: Net, star: Ints) -> list[Branches]:
    """A branch from each winding's bus to the star point, which has the high side's base."""
    table = net["trafo3w"]
    rated_mva = np.array([table.positive(f"sn_{side}_mva") for side in SIDES])
    between = np.array([_short_circuit(net, table, f"{side}_") for side in SIDES])
    impedance = star_of(between / np.minimum(rated_mva, np.roll(rated_mva, -1, axis=0)))
    buses = [net.bus_of(table, f"{side}_bus") for side in SIDES]
    rated = [
        table.positive(f"vn_{s}_kv") / net.base_kv[b] for s, b in zip(SIDES, buses, strict=True)
    ]
    loss_side = table.texts("loss_side", str(net.options.get("trafo3w_losses", "hv")).lower())
    table.refuse(~np.isin(loss_side, SIDES), "loss_side", "the losses must be on hv, mv or lv")
    at_star = table.flags("tap_at_star_point", False)
    inert = _inert_taps(net, table, at_star)
    legs = []
    for number, side in enumerate(SIDES):
        factor = np.where(inert, 1, _tap_factor(net, table, side))
        scale, own = rated_mva[number] / net.base_mva, impedance[number] * net.base_mva
        circuit = _Circuit(
            high=np.where(at_star, rated[0] / factor, rated[0]),
            low=np.where(at_star, rated[number], rated[number] * factor),
            impedance=own,
            magnetising=_magnetising(table, rated_mva[number]) * scale * (loss_side == side),
            high_share=own / 2,
        )
        shift = -table.numbers(f"shift_{side}_degree", 0)
        ends = np.array([buses[number], star])
        legs.append(_branches(net, table, ends, circuit.reversed(), shift, scale))
    return legs


def _inert_taps(net: Net, table: Records, at_star: Bools) -> Bools:
    inert = at_star & np.isnan(table.numbers("tap_step_degree", np.nan))
    inert &= ~table.flags("tap_dependency_table", False)
    if (moved := inert & (abs(_steps(table, "tap")) > 0)).any():
        net.warn(
            f"As in pandapower, the tap at the star point of {named('trafo3w', table.rows[moved])} "
            "has no effect, because tap_step_degree is empty. Set it to 0."
        )
    return inert


def _branches(
    net: Net, table: Records, ends: Ints, circuit: _Circuit, shift_degrees: Floats, rating: Floats
) -> Branches:
    first, second = circuit.high_share, circuit.impedance - circuit.high_share
    if net.options.get("trafo_model") == "pi":
        series, shunts = circuit.impedance, np.array([circuit.magnetising / 2] * 2)
    else:
        series = circuit.impedance + first * second * circuit.magnetising
        shunts = np.array([second, first]) * circuit.magnetising / np.where(series == 0, 1, series)
    ratio, referral = circuit.high / circuit.low, abs(circuit.low) ** 2
    # pandapower drops a transformer whose bus is out of service, though not a line.
    closed = table.flags("in_service", True)
    closed &= np.append(net["bus"].flags("in_service", True), True)[
        ends.clip(max=len(net.bus_ids))
    ].all(axis=0)
    return pi_branches(
        ends,
        series * referral,
        list(shunts / referral),
        id=table.rows,
        tap=abs(ratio),
        shift=np.radians(shift_degrees) + np.angle(ratio),
        from_closed=closed,
        to_closed=closed,
        rating=rating,
    )


def _short_circuit(net: Net, table: Records, side: str) -> Complexes:
    whole, real = (
        _tabulated(net, table, column, table.numbers(column)) / 100
        for column in (f"vk_{side}percent", f"vkr_{side}percent")
    )
    table.refuse(abs(real) > abs(whole), f"vkr_{side}percent", f"{{}} is above vk_{side}percent")
    return real + 1j * other_side(whole, real)


def _magnetising(table: Records, rated_mva: Floats) -> Complexes:
    loss = table.numbers("pfe_kw", 0) / 1000 / rated_mva
    return loss - 1j * other_side(abs(table.numbers("i0_percent", 0)) / 100, loss)


def _steps(table: Records, tap: str) -> Floats:
    steps = table.numbers(f"{tap}_pos", np.nan) - table.numbers(f"{tap}_neutral", np.nan)
    return np.nan_to_num(steps)


def _tap_factor(net: Net, table: Records, side: str) -> Complexes:
    """What the tap changers on one side multiply its voltage by."""
    factor = np.ones(len(table), complex)
    for tap in ("tap", "tap2"):
        kind = table.texts(f"{tap}_changer_type")
        if f"{tap}_changer_type" not in table:  # before version 3
            kind = np.where(table.flags(f"{tap}_phase_shifter", False), "Ideal", "Ratio")
        table.refuse(~np.isin(kind, _CHANGERS), f"{tap}_changer_type", "{} is not a known type")
        steps, angle = _steps(table, tap), np.radians(table.numbers(f"{tap}_step_degree", 0))
        change = steps * table.numbers(f"{tap}_step_percent", 0) / 100
        ideal = np.exp(1j * np.where(angle != 0, steps * angle, 2 * np.arcsin(change / 2)))
        stepped = np.isin(kind, ("Ratio", "Symmetrical"))
        own = np.select([kind == "Ideal", stepped], [ideal, 1 + phasors(change, angle)], 1)
        if tap == "tap":
            degrees = _tabulated(net, table, "angle_deg", np.angle(own, deg=True))
            own = phasors(_tabulated(net, table, "voltage_ratio", abs(own)), np.radians(degrees))
        factor *= np.where(table.texts(f"{tap}_side") == side, own, 1)
    return factor


def _tabulated(net: Net, table: Records, column: str, otherwise: Floats) -> Floats:
    return net.characteristic("trafo", table, "tap_dependency_table", "tap_pos", column, otherwise)
