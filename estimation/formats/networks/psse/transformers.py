"""Transformers of two and three windings.

PSS/E has an ideal ratio at each winding, with the impedances between them. The magnetising
admittance is at the first winding's bus, outside its ratio.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import TEXT, Bools, Complexes, Floats, Ints
from estimation.formats.networks.assembly import (
    id_stride,
    other_side,
    pi_branches,
    star_of,
    star_points,
)
from estimation.formats.networks.psse.sections import Sections
from estimation.formats.networks.records import Records
from estimation.network.model import Branches, Buses

_IN_KV, _PER_UNIT_OF_WINDING = 2, 3  # CW
_SYSTEM_BASE, _LOSS_AND_MAGNITUDE = 1, 3  # CZ
_LOSS_AND_CURRENT = 2  # CM
# The STAT that takes only winding 1, 2 or 3 out of service.
_WINDING_OUT = (4, 2, 3)

Corrections = dict[int, tuple[Floats, Complexes]]


@dataclass(frozen=True)
class _Winding:
    """`ratio` and `nominal` are per unit of the bus's base. `correction` scales the impedance."""

    bus: Ints
    ratio: Floats
    nominal: Floats
    angle: Floats
    rating: Floats
    correction: Complexes


def transformers(sections: Sections, buses: Buses, base_mva: float) -> tuple[Buses, Branches]:
    """The buses with the star points added, and a branch for each transformer or star leg."""
    head, tables = sections["transformer"], _corrections(sections["correction point"])
    three = head.whole("K", 0) != 0
    head.ends("I", "J", buses.id, signed=True)

    def parts(chosen: Bools, count: int) -> tuple[Records, Records, list[_Winding]]:
        own = head.take(chosen)
        lines = [sections[f"winding {n}"].take(chosen) for n in (1, 2)] + [sections["winding 3"]]
        windings = [
            _winding(own, end, line, buses, base_mva, tables)
            for end, line in zip("IJK"[:count], lines, strict=False)
        ]
        return own, sections["impedances"].take(chosen), windings

    pairs = _two_winding(*parts(~three, 2), base_mva)
    stars, legs = _three_winding(*parts(three, 3), buses, base_mva)
    joined = pairs.extend(legs)
    return buses.extend(stars), joined.take(np.argsort(joined.id, kind="stable"))


def _corrections(points: Records) -> Corrections:
    table, at = points.whole("I"), points.numbers("T", 0)
    factor = points.complexes("F", "FI", 0)
    order = np.argsort(table, kind="stable")
    falling = np.zeros(len(table), bool)
    falling[order[1:]] = (np.diff(table[order]) == 0) & (np.diff(at[order]) <= 0)
    points.refuse(falling, "T", "the points of a table must rise, but {} does not")
    groups = np.split(order, np.flatnonzero(np.diff(table[order])) + 1)
    return {int(table[rows[0]]): (at[rows], factor[rows]) for rows in groups if len(rows)}


def _winding(
    head: Records, end: str, line: Records, buses: Buses, base_mva: float, tables: Corrections
) -> _Winding:
    bus, code = head.positions(end, buses.id, signed=True), head.codes("CW", (1, 2, 3), 1)
    base_kv = buses.base_kv[bus]
    nominal = np.where(line.numbers("NOMV", 0) == 0, 1.0, line.numbers("NOMV", 0) / base_kv)
    given = line.if_given("WINDV")
    line.refuse(line.numbers("WINDV", 0) < 0, "WINDV", "the ratio {} is negative")
    # MATPOWER writes 0 for the ratio of a pure phase shifter.
    given = np.where(np.isnan(given), np.where(code == _IN_KV, base_kv, 1.0), given)
    ratio = given * np.select(
        [code == _IN_KV, code == _PER_UNIT_OF_WINDING], [1 / base_kv, nominal], 1
    )
    line.refuse(np.isnan(ratio), "WINDV", "this ratio needs the base voltage of the winding's bus")
    angle, table = line.numbers("ANG", 0), line.whole("TAB", 0)
    line.refuse(~np.isin(table, [0, *tables]), "TAB", "there is no correction table {}")
    correction = np.ones(len(line), complex)
    for row in np.flatnonzero(np.isin(table, list(tables)) & (table != 0)):
        points, factors = tables[table[row]]
        by_angle = points[0] < 0.5 or points[-1] > 1.5
        correction[row] = np.interp(angle[row] if by_angle else ratio[row], points, factors)
    rating = line.if_given("RATE1") / base_mva
    return _Winding(bus, ratio, nominal, np.radians(angle), rating, correction)


def _impedance(head: Records, line: Records, pair: str, base_mva: float) -> Complexes:
    code = head.codes("CZ", (1, 2, 3), 1)
    r, x = line.numbers(f"R{pair}", 0), line.numbers(f"X{pair}")
    own_mva = np.nan_to_num(line.if_given(f"SBASE{pair}"), nan=base_mva)
    by_loss = code == _LOSS_AND_MAGNITUDE
    r = np.where(by_loss, r / 1e6 / own_mva, r)
    line.refuse(by_loss & (abs(x) < abs(r)), f"X{pair}", "{} is less than the load loss implies")
    x = np.where(by_loss, other_side(x, r), x)
    scale = np.where(code == _SYSTEM_BASE, 1, base_mva / own_mva)
    return np.multiply(r + 1j * x, scale, dtype=complex)


def _magnetising(head: Records, line: Records, first: _Winding, base_mva: float) -> Complexes:
    """The admittance, moved inside the first winding's ratio."""
    real, imaginary = head.numbers("MAG1", 0), head.numbers("MAG2", 0)
    own_mva = np.nan_to_num(line.if_given("SBASE1-2"), nan=base_mva)
    loss = real / 1e6 / base_mva
    tested = (loss - 1j * other_side(abs(imaginary) * own_mva / base_mva, loss)) / first.nominal**2
    by_test = head.codes("CM", (1, 2), 1) == _LOSS_AND_CURRENT
    head.refuse(by_test & np.isnan(tested), "CM", "this code needs the base voltage of bus I")
    return np.where(by_test, tested * first.ratio**2, (real + 1j * imaginary) * first.ratio**2)


def _two_winding(
    head: Records, line: Records, windings: list[_Winding], base_mva: float
) -> Branches:
    """The second ratio is moved to the from end. The ids are line numbers, for sorting."""
    first, second = windings
    closed = head.flags("STAT", True)
    return pi_branches(
        np.array([first.bus, second.bus]),
        _impedance(head, line, "1-2", base_mva) * first.correction * second.ratio**2,
        (_magnetising(head, line, first, base_mva) / second.ratio**2, 0),
        id=head.rows,
        name=head.texts("CKT", "1"),
        tap=first.ratio / second.ratio,
        shift=first.angle,
        from_closed=closed,
        to_closed=closed,
        rating=first.rating,
    )


def _three_winding(
    head: Records, line: Records, windings: list[_Winding], buses: Buses, base_mva: float
) -> tuple[Buses, Branches]:
    between = np.array([_impedance(head, line, pair, base_mva) for pair in ("1-2", "2-3", "3-1")])
    correction = np.array([winding.correction for winding in windings])
    legs = np.where(
        head.flags("ZCOD", False), star_of(between * correction), star_of(between) * correction
    )
    status, circuit = head.codes("STAT", range(5), 1), head.texts("CKT", "1")
    closed = [
        (status != 0) & (status != out) & buses.in_service[winding.bus]
        for out, winding in zip(_WINDING_OUT, windings, strict=True)
    ]
    first, second, third = (buses.id[winding.bus].astype(TEXT) for winding in windings)
    stars = star_points(
        buses,
        windings[0].bus,
        id_stride(buses.id) + 1 + np.arange(len(head)),
        "Star " + first + "-" + second + "-" + third + " " + circuit,
        np.any(closed, axis=0),
    ).replace(vm=line.numbers("VMSTAR", 1), va=np.radians(line.numbers("ANSTAR", 0)))
    shunts = [_magnetising(head, line, windings[0], base_mva), 0, 0]
    one, two, three = (
        pi_branches(
            np.array([winding.bus, len(buses) + np.arange(len(head))]),
            legs[number],
            (shunts[number], 0),
            id=head.rows,
            name=circuit,
            tap=winding.ratio,
            shift=winding.angle,
            from_closed=closed[number],
            to_closed=closed[number],
            rating=winding.rating,
        )
        for number, winding in enumerate(windings)
    )
    return stars, one.extend(two).extend(three)
