"""The steps that the network readers share."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from estimation.arrays import Bools, Complexes, Floats, Ints, Texts, sum_by
from estimation.formats.problems import ProblemLog
from estimation.network.model import Branches, Buses, Generators, Network
from estimation.wording import named

# The star equivalent of a three-winding transformer may leave one winding with no impedance.
_LEAST_IMPEDANCE = 1e-7


def pi_branches(
    ends: Ints, impedance: Complexes, shunts: Sequence[Any] = (0, 0), **columns: Any
) -> Branches:
    """Branches from their two buses, series impedance and two end shunts."""
    return Branches(
        from_bus=ends[0],
        to_bus=ends[1],
        r=impedance.real,
        x=impedance.imag,
        g_from=np.real(shunts[0]),
        b_from=np.imag(shunts[0]),
        g_to=np.real(shunts[1]),
        b_to=np.imag(shunts[1]),
        **columns,
    )


def star_of(pairs: Any) -> Any:
    """Each winding's share of what is measured between windings 1-2, 2-3 and 3-1."""
    return (pairs + np.roll(pairs, 1, axis=0) - np.roll(pairs, -1, axis=0)) / 2


def other_side(hypotenuse: Floats, side: Floats) -> Floats:
    """The reactive part, given a magnitude and its real part. 0 where that is too large."""
    return np.sign(hypotenuse) * np.sqrt(np.maximum(hypotenuse**2 - side**2, 0))


def id_stride(*ids: Ints) -> int:
    """The least power of ten above all of these ids."""
    return 10 ** len(str(max(int(abs(some).max(initial=0)) for some in ids)))


def star_points(buses: Buses, beside: Ints, ids: Ints, names: Texts, live: Bools) -> Buses:
    """New buses for the star points of transformers whose first windings are at `beside`."""
    first = buses.take(beside)
    return Buses(
        id=ids,
        name=names,
        in_service=live,
        star_point=np.ones(len(ids), bool),
        base_kv=first.base_kv,
        vm=first.vm,
        va=first.va,
        area=first.area,
    )


def added_to(buses: Buses, bus: Ints, amount: Complexes, real: str, imaginary: str) -> Buses:
    """With each amount added to two columns of its bus."""
    parts = {real: amount.real, imaginary: amount.imag}
    return buses.replace(
        **{name: getattr(buses, name) + sum_by(bus, p, len(buses)) for name, p in parts.items()}
    )


def with_loads(
    buses: Buses, bus: Ints, total: Complexes, current: Any = 0j, impedance: Any = 0j
) -> Buses:
    """With loads added. `current` and `impedance` are parts of `total`."""
    for part, amount in {"": total, "_current": current, "_impedance": impedance}.items():
        amount = np.broadcast_to(amount, len(bus))
        buses = added_to(buses, bus, amount, f"p_load{part}", f"q_load{part}")
    return buses


def with_shunts(buses: Buses, bus: Ints, admittance: Complexes) -> Buses:
    return added_to(buses, bus, admittance, "g_shunt", "b_shunt")


def fixed_outputs(buses: Buses, units: Generators, bus: Ints, power: Complexes) -> Generators:
    """Stand-ins for converters. None contradicts the set point of one of the `units` at its bus."""
    set_point = np.nan_to_num(buses.vm, nan=1.0)
    set_point[units.bus[units.in_service]] = units.vm[units.in_service]
    q = power.imag
    return Generators(bus=bus, p=power.real, q=q, q_min=q, q_max=q, vm=set_point[bus])


def isolated_warnings(buses: Buses) -> list[str]:
    if buses.in_service.all():
        return []
    return [
        f"The file marks {named('bus', buses.id[~buses.in_service])} as isolated (type 4), so "
        "every branch, load and generator there is out of service."
    ]


def assemble(
    log: ProblemLog,
    base_mva: float,
    buses: Buses,
    branches: Sequence[Branches],
    generators: Generators,
) -> Network:
    """The network, unless problems have been found."""
    log.raise_problems()
    joined = reduce(Branches.extend, branches)
    winding = buses.star_point[joined.to_bus]
    if (ideal := winding & (np.hypot(joined.r, joined.x) < _LEAST_IMPEDANCE)).any():
        joined = joined.edit(ideal, r=0, x=_LEAST_IMPEDANCE)
        log.warnings.append(
            f"The star equivalent leaves {named('branch', joined.id[ideal])} with no impedance; "
            f"a reactance of {_LEAST_IMPEDANCE:g} pu stands in."
        )
    if (loop := joined.from_bus == joined.to_bus).any():
        log.warnings.append(
            f"The model leaves out {named('branch', joined.id[loop])}, with both ends at one bus."
        )
    return Network(
        buses=buses,
        branches=joined.take(~loop),
        generators=generators,
        base_mva=base_mva,
        warnings=tuple(log.warnings),
    )
