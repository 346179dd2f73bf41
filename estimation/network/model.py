"""The balanced network that every file format is read into.

Quantities are per unit on `Network.base_mva` and radians. Tables refer to buses by position; the
user's own ids appear only in the `id` columns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from estimation.arrays import TEXT, Bools, Columns, Complexes, Floats, Ints, Texts, column, repeats
from estimation.errors import InputError, Problem


class BusKind(IntEnum):
    """What the power flow holds at a bus. The estimator uses only `REFERENCE`."""

    PQ = 1
    PV = 2
    REFERENCE = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Buses(Columns):
    """`vm` and `va` are the voltages stored in the file. NaN means that the file gives none.

    The load is that at 1 pu. Of it, the `current` part varies with the voltage magnitude and the
    `impedance` part with its square. `unknown_load` marks a bus with something whose power the
    file does not give. A `star_point` lies inside a transformer: it has no meter, and every
    estimate takes it to inject exactly nothing.
    """

    id: Ints = column(np.int64)
    name: Texts = column(TEXT, "")
    kind: Ints = column(np.int64, BusKind.PQ)
    in_service: Bools = column(bool, True)
    base_kv: Floats = column(float, np.nan)
    p_load: Floats = column(float, 0.0)
    q_load: Floats = column(float, 0.0)
    p_load_current: Floats = column(float, 0.0)
    q_load_current: Floats = column(float, 0.0)
    p_load_impedance: Floats = column(float, 0.0)
    q_load_impedance: Floats = column(float, 0.0)
    unknown_load: Bools = column(bool, False)
    star_point: Bools = column(bool, False)
    g_shunt: Floats = column(float, 0.0)
    b_shunt: Floats = column(float, 0.0)
    vm: Floats = column(float, 1.0)
    va: Floats = column(float, 0.0)
    vm_min: Floats = column(float, np.nan)
    vm_max: Floats = column(float, np.nan)
    area: Ints = column(np.int64, 1)
    x: Floats = column(float, np.nan)
    y: Floats = column(float, np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Branches(Columns):
    """Lines, transformers and switches.

    From the from bus, a branch is an ideal transformer of ratio `tap * exp(j * shift)` to 1, the
    from shunt, the series impedance, and the to shunt. A branch with no impedance is a switch or
    link. It is out of service when both ends are open. `rating` is an apparent power, NaN if none.
    """

    id: Ints = column(np.int64)
    name: Texts = column(TEXT, "")
    from_bus: Ints = column(np.int64)
    to_bus: Ints = column(np.int64)
    r: Floats = column(float, 0.0)
    x: Floats = column(float, 0.0)
    g_from: Floats = column(float, 0.0)
    b_from: Floats = column(float, 0.0)
    g_to: Floats = column(float, 0.0)
    b_to: Floats = column(float, 0.0)
    tap: Floats = column(float, 1.0)
    shift: Floats = column(float, 0.0)
    from_closed: Bools = column(bool, True)
    to_closed: Bools = column(bool, True)
    rating: Floats = column(float, np.nan)

    @property
    def is_link(self) -> Bools:
        return (self.r == 0) & (self.x == 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Generators(Columns):
    """`vm` is the voltage set point, held where the generator's bus is not `BusKind.PQ`.

    A generator with an impedance `r`, `x` stands for a supplying grid: in a power flow it is the
    voltage `vm` at the angle `va` behind that impedance, and `p` and `q` do not count.
    """

    bus: Ints = column(np.int64)
    p: Floats = column(float, 0.0)
    q: Floats = column(float, 0.0)
    q_min: Floats = column(float, -np.inf)
    q_max: Floats = column(float, np.inf)
    vm: Floats = column(float, 1.0)
    va: Floats = column(float, 0.0)
    r: Floats = column(float, 0.0)
    x: Floats = column(float, 0.0)
    in_service: Bools = column(bool, True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """A balanced network in per unit and radians. It cannot be changed in place.

    `read_network` and `load_example` make one, and `replace` returns a changed copy. Each table has
    one array for each column, in the file's order. Tables refer to a bus by its position, counted
    from 0. `bus_position` and `branch_position` give the position of an id.

    Attributes:
        buses: The id, base voltage, load, shunt and stored voltage of each bus.
        branches: The lines, transformers and switches.
        generators: The generators and the supplying grids.
        base_mva: The base power of the per-unit system.
        name: The name of the network.
        warnings: What the file holds that the model leaves out.

    Raises:
        InputError: The tables do not describe a network, for example because an id is used twice.
    """

    buses: Buses
    branches: Branches
    generators: Generators = field(default_factory=lambda: Generators(bus=np.empty(0, np.int64)))
    base_mva: float = 100.0
    name: str = ""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if problems := list(_problems(self)):
            raise InputError(problems)

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches>"

    def replace(self, **changes: Any) -> Self:
        """A copy with the given attributes replaced."""
        return replace(self, **changes)

    @cached_property
    def bus_position(self) -> dict[int, int]:
        """The position of each bus id."""
        return {bus: position for position, bus in enumerate(self.buses.id.tolist())}

    @cached_property
    def branch_position(self) -> dict[int, int]:
        """The position of each branch id."""
        return {branch: position for position, branch in enumerate(self.branches.id.tolist())}

    def scheduled_injection(self) -> Complexes:
        """Generation minus load at each bus, as the file gives them."""
        injection = -(self.buses.p_load + 1j * self.buses.q_load)
        units = self.generators
        np.add.at(injection, units.bus, (units.p + 1j * units.q) * units.in_service)
        return injection

    def load_slopes(self) -> Complexes:
        """(2, buses): the load that varies with the voltage magnitude, and with its square."""
        buses = self.buses
        real = np.array([buses.p_load_current, buses.p_load_impedance])
        return real + 1j * np.array([buses.q_load_current, buses.q_load_impedance])

    def injection_at(self, magnitude: Floats) -> Complexes:
        """`scheduled_injection` at these bus voltage magnitudes."""
        current, impedance = self.load_slopes()
        added = current * (magnitude - 1) + impedance * (magnitude**2 - 1)
        return self.scheduled_injection() - added

    def has_generator(self) -> Bools:
        """Whether each bus has a generator in service."""
        units = self.generators
        return np.bincount(units.bus[units.in_service], minlength=len(self.buses)) > 0

    def is_passive(self) -> Bools:
        """Whether each bus is in service with no load and no source, so that it injects nothing."""
        buses = self.buses
        source = self.has_generator() | (buses.kind == BusKind.REFERENCE)
        loaded = (buses.p_load != 0) | (buses.q_load != 0) | self.load_slopes().any(axis=0)
        return buses.in_service & ~source & ~loaded & ~buses.unknown_load


def check_network(network: object) -> None:
    """A script may well pass a file's name, or its arguments the wrong way round."""
    if not isinstance(network, Network):
        cause = f"it must be a Network, as read_network gives, not {type(network).__name__}"
        raise InputError(Problem("network", cause))


_FINITE = {
    "bus": (
        *("p_load", "q_load", "g_shunt", "b_shunt", "va"),
        *("p_load_current", "q_load_current", "p_load_impedance", "q_load_impedance"),
    ),
    "branch": ("r", "x", "g_from", "b_from", "g_to", "b_to", "tap", "shift"),
    "generator": ("p", "q", "vm", "va", "r", "x"),
}


def _problems(network: Network) -> Iterator[Problem]:
    buses, branches, units = network.buses, network.branches, network.generators
    if not 0 < network.base_mva < np.inf:
        yield Problem("network", f"the base power must be positive, not {network.base_mva}")
    if not len(buses):
        yield Problem("network", "it has no buses")

    def outside(bus: Ints) -> Bools:
        return (bus < 0) | (bus >= len(buses))

    faults = [
        ("bus", repeats(buses.id), "its id is used twice"),
        ("bus", buses.base_kv <= 0, "its base voltage must be positive"),
        ("branch", repeats(branches.id), "its id is used twice"),
        ("branch", outside(branches.from_bus) | outside(branches.to_bus), "an end has no bus"),
        ("branch", branches.from_bus == branches.to_bus, "it joins a bus to itself"),
        ("branch", branches.tap <= 0, "its tap ratio must be positive"),
        (
            "branch",
            branches.is_link & ((branches.tap != 1) | (branches.shift != 0)),
            "a transformer needs an impedance, but r and x are both 0",
        ),
        ("generator", outside(units.bus), "it has no bus"),
    ]
    tables = {"bus": buses, "branch": branches, "generator": units}
    for noun, names in _FINITE.items():
        for name in names:
            finite = np.isfinite(getattr(tables[noun], name))
            faults.append((noun, ~finite, f"{name} is not a finite number"))
    ids = {"bus": buses.id, "branch": branches.id, "generator": np.arange(1, len(units) + 1)}
    for noun, faulty, cause in faults:
        for element in ids[noun][faulty]:
            yield Problem(f"{noun} {element}", cause)
