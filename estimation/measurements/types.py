"""The table of measurement types: all that the program knows about each type.

To add a type, give it the next code in `Quantity` and an entry in `MEASUREMENT_TYPES`, and write
its measurement function in `functions.py`. Other code asks the table for a property, such as
`types_of(measurements).is_angle`, and never calculates with the codes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from estimation.arrays import TEXT, Bools, Complexes, Floats, Ints, Texts
from estimation.measurements.functions import CURRENT, POLAR, POWER, VOLTAGE

Place = Literal["bus", "branch"]


class Quantity(IntEnum):
    """The codes in `MeasurementSet.quantities`. Archives store them, so none may change."""

    VA = 0
    VM = 1
    P = 2
    Q = 3
    I_RE = 4
    I_IM = 5
    IM = 6
    IA = 7


class Terminals(NamedTuple):
    """The complex voltage, power and current at the place of each meter, in per unit."""

    voltage: Complexes
    power: Complexes
    current: Complexes


@dataclass(frozen=True, kw_only=True)
class MeasurementType:
    """One type of measurement.

    Attributes:
        quantity: Its code.
        name: Its name in the `type` column of files and reports.
        aliases: Other names that a file may use, separated by spaces.
        bus_aliases: Names which also say that the meter is at a bus.
        branch_aliases: Names which also say that the meter is in a branch.
        label: What a page calls it.
        symbol: The start of the ids that the program makes, such as the "P" of "P 4-5".
        units: The units that a file may use. The first is the default.
        places: Where a meter of this type may be.
        template_places: Where the measurement template offers a row for it.
        measures: The physical quantity.
        part: The part of that complex quantity which the meter reads.
        needs_clock: Whether the reading has a meaning only against a synchronised clock.
        when_reversed: How the reading changes if the opposite direction counts as positive.
        adds_across_switches: Whether the readings around a busbar add up by Kirchhoff's law.
        function: The measurement function that evaluates it: a kind of pair in `functions.py`.
        channel: Which of that function's two results it is.
        partner: The type in the other channel. Together they give the complex quantity.
        true_value: What an ideal meter reads, in per unit or radians. Simulations use it.
    """

    quantity: Quantity
    name: str
    aliases: str = ""
    bus_aliases: str = ""
    branch_aliases: str = ""
    label: str
    symbol: str
    units: tuple[str, ...]
    places: tuple[Place, ...] = ("bus", "branch")
    template_places: tuple[Place, ...] = ()
    measures: Literal["voltage", "power", "current"]
    part: Literal["magnitude", "angle", "real", "imaginary"]
    needs_clock: bool = False
    when_reversed: Literal["same", "negated", "turned"] = "same"
    adds_across_switches: bool = False
    function: int
    channel: int
    partner: Quantity | None = None
    true_value: Callable[[Terminals], Floats]

    @property
    def default_unit(self) -> str:
        return self.units[0]


_ANGLE_UNITS = ("deg", "rad")
_CURRENT_UNITS = ("pu", "A", "kA")

# In the order in which pages, templates and messages list them.
MEASUREMENT_TYPES = (
    MeasurementType(
        quantity=Quantity.VM,
        name="vm",
        aliases="v u vmag voltage voltage_magnitude",
        label="Voltage magnitude",
        symbol="V",
        units=("pu", "kV", "V"),
        places=("bus",),
        template_places=("bus",),
        measures="voltage",
        part="magnitude",
        function=VOLTAGE,
        channel=1,
        partner=Quantity.VA,
        true_value=lambda at: np.abs(at.voltage),
    ),
    MeasurementType(
        quantity=Quantity.VA,
        name="va",
        aliases="vang theta angle voltage_angle",
        label="Voltage angle",
        symbol="Angle",
        units=_ANGLE_UNITS,
        places=("bus",),
        template_places=("bus",),
        measures="voltage",
        part="angle",
        needs_clock=True,
        function=VOLTAGE,
        channel=0,
        partner=Quantity.VM,
        true_value=lambda at: np.angle(at.voltage),
    ),
    MeasurementType(
        quantity=Quantity.P,
        name="p",
        aliases="active_power real_power",
        bus_aliases="pinj p_injection",
        branch_aliases="pflow pij",
        label="Active power",
        symbol="P",
        units=("MW", "kW", "W", "pu"),
        template_places=("bus", "branch"),
        measures="power",
        part="real",
        when_reversed="negated",
        adds_across_switches=True,
        function=POWER,
        channel=0,
        partner=Quantity.Q,
        true_value=lambda at: at.power.real,
    ),
    MeasurementType(
        quantity=Quantity.Q,
        name="q",
        aliases="reactive_power",
        bus_aliases="qinj q_injection",
        branch_aliases="qflow qij",
        label="Reactive power",
        symbol="Q",
        units=("Mvar", "kvar", "var", "pu"),
        template_places=("bus", "branch"),
        measures="power",
        part="imaginary",
        when_reversed="negated",
        adds_across_switches=True,
        function=POWER,
        channel=1,
        partner=Quantity.P,
        true_value=lambda at: at.power.imag,
    ),
    MeasurementType(
        quantity=Quantity.IM,
        name="im",
        # Not "imag", which is as often the imaginary part as the magnitude.
        aliases="i current current_magnitude",
        branch_aliases="iflow iij",
        label="Current magnitude",
        symbol="I",
        units=_CURRENT_UNITS,
        template_places=("branch",),
        measures="current",
        part="magnitude",
        function=POLAR,
        channel=0,
        partner=Quantity.IA,
        true_value=lambda at: np.abs(at.current),
    ),
    MeasurementType(
        quantity=Quantity.IA,
        name="ia",
        aliases="iang current_angle",
        label="Current angle",
        symbol="I angle",
        units=_ANGLE_UNITS,
        template_places=("branch",),
        measures="current",
        part="angle",
        needs_clock=True,
        when_reversed="turned",
        function=POLAR,
        channel=1,
        partner=Quantity.IM,
        true_value=lambda at: np.angle(at.current),
    ),
    MeasurementType(
        quantity=Quantity.I_RE,
        name="i_re",
        aliases="i_real",
        label="Current, real part",
        symbol="I real",
        units=_CURRENT_UNITS,
        measures="current",
        part="real",
        needs_clock=True,
        when_reversed="negated",
        adds_across_switches=True,
        function=CURRENT,
        channel=0,
        partner=Quantity.I_IM,
        true_value=lambda at: at.current.real,
    ),
    MeasurementType(
        quantity=Quantity.I_IM,
        name="i_im",
        aliases="i_imag",
        label="Current, imaginary part",
        symbol="I imaginary",
        units=_CURRENT_UNITS,
        measures="current",
        part="imaginary",
        needs_clock=True,
        when_reversed="negated",
        adds_across_switches=True,
        function=CURRENT,
        channel=1,
        partner=Quantity.I_RE,
        true_value=lambda at: at.current.imag,
    ),
)

TYPES_BY_NAME = {entry.name: entry for entry in MEASUREMENT_TYPES}
TYPES_BY_CODE = tuple(sorted(MEASUREMENT_TYPES, key=lambda entry: entry.quantity))
FUNCTION_COUNT = 1 + max(entry.function for entry in MEASUREMENT_TYPES)

_Array = TypeVar("_Array", bound=np.ndarray)


class _Property(Generic[_Array]):
    """One property of every type, held in an array that the codes index."""

    def __init__(self, of: Callable[[MeasurementType], object], dtype: DTypeLike = bool) -> None:
        self._by_code = np.array([of(entry) for entry in TYPES_BY_CODE], dtype)

    def __get__(self, types: "Types", owner: type) -> _Array:
        return self._by_code[types.quantities]  # type: ignore[return-value]


@dataclass(frozen=True)
class Types:
    """The properties of an array of type codes. Each attribute has one element for each code."""

    quantities: Ints

    name = _Property[Texts](lambda entry: entry.name, TEXT)
    symbol = _Property[Texts](lambda entry: entry.symbol, TEXT)
    default_unit = _Property[Texts](lambda entry: entry.default_unit, TEXT)
    function = _Property[Ints](lambda entry: entry.function, np.int64)
    channel = _Property[Ints](lambda entry: entry.channel, np.int64)
    is_voltage = _Property[Bools](lambda entry: entry.measures == "voltage")
    is_power = _Property[Bools](lambda entry: entry.measures == "power")
    is_current = _Property[Bools](lambda entry: entry.measures == "current")
    is_magnitude = _Property[Bools](lambda entry: entry.part == "magnitude")
    is_angle = _Property[Bools](lambda entry: entry.part == "angle")
    needs_clock = _Property[Bools](lambda entry: entry.needs_clock)
    negated_when_reversed = _Property[Bools](lambda entry: entry.when_reversed == "negated")
    turned_when_reversed = _Property[Bools](lambda entry: entry.when_reversed == "turned")
    allowed_at_bus = _Property[Bools](lambda entry: "bus" in entry.places)
    allowed_in_branch = _Property[Bools](lambda entry: "branch" in entry.places)


def quantities_of(function: int, channels: Ints) -> Ints:
    """The codes of the types that these channels of one measurement function evaluate."""
    codes = {entry.channel: entry.quantity for entry in TYPES_BY_CODE if entry.function == function}
    return np.array([codes[channel] for channel in sorted(codes)], np.int64)[channels]


def type_keys(places: Ints, quantities: Ints) -> Ints:
    """Numbers that are equal where both the place and the type are. They sort by place first."""
    return places * len(TYPES_BY_CODE) + quantities
