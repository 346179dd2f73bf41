"""Lines, links and transformers as power-grid-model defines them."""

from typing import Any

import numpy as np

from estimation.arrays import TEXT, Complexes, Floats, Ints
from estimation.formats.networks.assembly import id_stride, other_side, pi_branches, star_of
from estimation.formats.networks.pgm.dataset import BASE_VA, BRANCHES, HERTZ, Dataset
from estimation.formats.networks.records import Records
from estimation.network.model import Branches

THREE_WINDING = "three_winding_transformer"
_PAIRS = ("12", "23", "13")


def winding_ids(data: Dataset, ids: Ints, winding: Ints | int) -> Ints:
    """The first winding has its transformer's id. The others add a power of ten, once or twice."""
    return ids + winding * id_stride(*(data[name].rows for name in (*BRANCHES, THREE_WINDING)))


def read_branches(data: Dataset) -> list[Branches]:
    models = (_line, _link, _generic, _transformer)
    parts = []
    for name, model in zip(BRANCHES, models, strict=True):
        table = data[name]
        ends = np.array([data.node_of(table, "from_node"), data.node_of(table, "to_node")])
        impedance, shunt, columns = model(table, data.volts[ends])
        parts.append(
            pi_branches(
                ends,
                impedance,
                (shunt / 2, shunt / 2),
                id=table.rows,
                name=f"{name} " + table.rows.astype(TEXT),
                from_closed=table.flags("from_status"),
                to_closed=table.flags("to_status"),
                **columns,
            )
        )
    if data["line"].numbers("c1").any():
        data.warn(
            f"The file states no frequency; the lines' capacitances are taken at {HERTZ:g} Hz."
        )
    return parts + _windings(data)


# The series impedance, the whole shunt admittance, and further columns of the branches.
_Model = tuple[Complexes, Any, dict[str, Floats]]


def _line(table: Records, volts: Floats) -> _Model:
    table.refuse(
        abs(volts[0] / volts[1] - 1) > 1e-6,
        "to_node",
        "the two nodes have different rated voltages",
    )
    ohms = volts[0] ** 2 / BASE_VA
    impedance = table.complexes("r1", "x1") / ohms
    shunt = 2 * np.pi * HERTZ * table.numbers("c1") * (table.numbers("tan1", 0) + 1j) * ohms
    return impedance, shunt, {"rating": np.sqrt(3) * volts[0] * table.if_given("i_n") / BASE_VA}


def _link(table: Records, volts: Floats) -> _Model:
    return np.zeros(len(table), complex), 0, {}


def _generic(table: Records, volts: Floats) -> _Model:
    ohms = volts[1] ** 2 / BASE_VA
    impedance = table.complexes("r1", "x1") / ohms
    shunt = table.complexes("g1", "b1", 0) * ohms
    ratio = {"tap": table.positive("k", 1), "shift": table.numbers("theta", 0)}
    return impedance, shunt, {**ratio, "rating": table.if_given("sn") / BASE_VA}


def _transformer(table: Records, volts: Floats) -> _Model:
    first, second = _tapped_voltages(table, 2) / volts
    rated = table.positive("sn")
    own = _impedance(_at_tap(table, "uk"), _at_tap(table, "pk") / rated)
    scale = second**2 * BASE_VA / rated
    columns = {"tap": first / second, "shift": _clock(table, "clock"), "rating": rated / BASE_VA}
    return own * scale, _magnetising(table, rated) / scale, columns


def _windings(data: Dataset) -> list[Branches]:
    """The magnitudes of the short-circuit voltages are split, not their complex values."""
    table = data[THREE_WINDING]
    nodes = np.array([data.node_of(table, f"node_{side}") for side in "123"])
    ratio = _tapped_voltages(table, 3) / data.volts[nodes]
    rated = np.array([table.positive(f"sn_{side}") for side in "123"])
    through = np.minimum(rated, np.roll(rated, -1, axis=0))
    magnitude = star_of(np.array([_at_tap(table, f"uk_{pair}") for pair in _PAIRS]) / through)
    loss = star_of(np.array([_at_tap(table, f"pk_{pair}") for pair in _PAIRS]) / through**2)
    scale = ratio[0] ** 2 * BASE_VA
    shunts = [_magnetising(table, rated[0]) * rated[0] / scale / 2, 0, 0]
    shifts = [0, -_clock(table, "clock_12"), -_clock(table, "clock_13")]
    star = len(data.node_ids) + np.arange(len(table))
    return [
        pi_branches(
            np.array([nodes[side], star]),
            _impedance(magnitude[side], loss[side]) * scale,
            [shunts[side]] * 2,
            id=winding_ids(data, table.rows, side),
            name="transformer " + table.rows.astype(TEXT) + f" side {side + 1}",
            tap=ratio[side] / ratio[0],
            shift=shifts[side],
            from_closed=table.flags(f"status_{side + 1}"),
            rating=rated[side] / BASE_VA,
        )
        for side in range(3)
    ]


def _impedance(magnitude: Floats, resistance: Floats) -> Complexes:
    return resistance + 1j * other_side(magnitude, resistance)


def _magnetising(table: Records, rated: Floats) -> Complexes:
    return _impedance(abs(table.numbers("i0")), table.numbers("p0") / rated).conj()


def _clock(table: Records, column: str) -> Floats:
    """As an angle between -150 and 180 degrees."""
    return np.radians(30.0) * ((table.codes(column, range(-12, 13)) + 5) % 12 - 5)


def _tap_range(table: Records) -> tuple[Floats, Floats, Floats]:
    """The position, the least and the greatest tap, each in steps from the nominal one."""
    nominal = table.numbers("tap_nom", 0)
    position, first, last = (
        table.numbers(f"tap_{n}", nominal) - nominal for n in ("pos", "min", "max")
    )
    # power-grid-model would move it to the nearer end without a word.
    outside = (position - first) * (position - last) > 0
    table.refuse(outside, "tap_pos", "the position is not between tap_min and tap_max")
    return position, first, last


def _tapped_voltages(table: Records, sides: int) -> Floats:
    position, first, last = _tap_range(table)
    change = np.where(last > first, position, -position) * table.numbers("tap_size", 0)
    tapped = table.codes("tap_side", range(sides), 0)
    return np.array(
        [table.positive(f"u{side + 1}") + change * (tapped == side) for side in range(sides)]
    )


def _at_tap(table: Records, column: str) -> Floats:
    """A value that runs straight from its nominal one to those given for the ends of the range."""
    position, first, last = _tap_range(table)
    nominal = table.numbers(column)
    upward = (position * last > 0) & (abs(position) <= abs(last))
    end = np.where(upward, last, first)
    at_end = np.where(upward, *(table.numbers(f"{column}_{n}", nominal) for n in ("max", "min")))
    return nominal + (at_end - nominal) * np.where(end == 0, 0, position / end)
