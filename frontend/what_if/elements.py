"""The buses, branches and meters of a case, as the editor finds and shows them."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from estimation.arrays import Bools, Ints, Texts
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import TYPES_BY_CODE
from estimation.measurements.units import shown_units
from estimation.studies.changes.models import CHANGES, element_name
from estimation.studies.changes.network import branch_settings, bus_settings
from estimation.studies.kind import Case
from estimation.studies.report import plain
from estimation.wording import counted
from sestudio.presentation.option_specs import OptionSpec, option_specs
from sestudio.presentation.tables import show

# One bus or branch, such as "4", or the two ends of a branch, such as "4-5".
_IDS = re.compile(r"(-?\d{1,18})(?:\s*[-\N{EN DASH}]\s*(-?\d{1,18}))?", re.ASCII)
_KEY = re.compile(r"([a-z]+)-(\d{1,9})", re.ASCII)


@dataclass(frozen=True)
class Element:
    """Something that takes a change. `settings` are its fields' values in the stored case.

    `address` is what a change needs to name it, and `wording` how some of its values read.
    """

    kind: str
    position: int
    address: dict[str, Any]
    about: str
    settings: dict[str, Any]
    unit: str = ""
    wording: dict[Any, str] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """A stored case never changes, so a position always means the same element."""
        return f"{self.kind}-{self.position}"

    @property
    def title(self) -> str:
        if self.kind == "meter":
            return str(self.address["id"])
        name = element_name(self.kind, self.address["id"])
        return name[0].upper() + name[1:]

    @property
    def specs(self) -> list[OptionSpec]:
        return [option_specs(CHANGES[self.kind])[name] for name in self.settings]

    def unit_of(self, name: str) -> str:
        own = option_specs(CHANGES[self.kind])[name].unit
        return self.unit if name in ("value", "sigma") else own

    def text(self, name: str, value: Any) -> str:
        if value is None or (name == "rating_mva" and not value):
            return "none"
        if name in ("state", "enabled", "readings"):
            return self.wording[value]
        return f"{show(value, '.6g')} {self.unit_of(name)}".strip()


class Elements:
    def __init__(self, case: Case) -> None:
        self.network, self.meters = case.network, case.measurements
        self.is_series = self.meters is not None and len(self.meters.times) > 1
        self.takes_pmus = self.meters is not None and not self.is_series

    def by_key(self, key: str) -> Element | None:
        buses = len(self.network.buses)
        counts = {"bus": buses, "branch": len(self.network.branches)}
        counts |= {"pmu": buses * self.takes_pmus, "meter": len(self.meters or ())}
        found = _KEY.fullmatch(key)
        if not found or int(found[2]) >= counts.get(found[1], 0):
            return None
        return self.at(found[1], int(found[2]))

    def at(self, kind: str, position: int) -> Element:
        makers = {"bus": self._bus, "branch": self._branch, "meter": self._meter, "pmu": self._pmu}
        return makers[kind](position)

    def find(self, search: str, only_bus: bool = False) -> dict[str, Ints]:
        """The positions of each kind that match. A bus brings its branches and its meters."""
        buses, branches, meters = self.network.buses, self.network.branches, self.meters
        ids = _IDS.fullmatch(search)
        at_bus = _containing(buses.name, search)
        on_branch = _containing(branches.name, search) & (not only_bus)
        if ids:
            at_bus = np.isin(buses.id, [int(text) for text in ids.groups() if text])
            on_branch = (branches.id == int(ids[1])) & (not ids[2] and not only_bus)
        ends = at_bus[branches.from_bus], at_bus[branches.to_bus]
        joins = ends[0] & ends[1] if ids and ids[2] else ends[0] | ends[1]
        found = {"bus": np.flatnonzero(at_bus), "branch": _first(on_branch, joins)}
        if meters is not None:
            named = meters.ids == search if ids else _containing(meters.ids, search)
            near = np.isin(meters.branches, found["branch"])
            if not (ids and ids[2]):
                near |= at_bus[meters.buses]
            rows = _first((meters.ids == search) | (near & at_bus[meters.buses]), named | near)
            found["meter"] = rows[self._listed[rows]]
        return found

    @cached_property
    def _listed(self) -> Bools:
        """A series shows each meter once."""
        assert self.meters is not None
        listed = np.full(len(self.meters), not self.is_series)
        if self.is_series:
            ids = self.meters.ids.tolist()
            listed[list({ids[row]: row for row in reversed(range(len(ids)))}.values())] = True
        return listed

    @cached_property
    def _units(self) -> tuple[Texts, Any]:
        assert self.meters is not None
        return shown_units(self.network, self.meters)

    def _bus(self, position: int) -> Element:
        buses = self.network.buses
        base = f"{buses.base_kv[position]:g} kV" if buses.base_kv[position] > 0 else ""
        about = ", ".join(filter(None, [buses.name[position], base]))
        address = {"id": int(buses.id[position])}
        return Element("bus", position, address, about, bus_settings(self.network, position))

    def _pmu(self, position: int) -> Element:
        assert self.meters is not None
        specs = option_specs(CHANGES["pmu"]).values()
        settings = {spec.name: spec.default for spec in specs if spec.name not in ("kind", "id")}
        if self.meters.true_voltage is not None:
            settings["readings"] = "power-flow"
        wording = {
            "estimate": "Simulated from the estimate",
            "power-flow": "Simulated from the power flow",
            "typed": "Typed in (the voltage alone)",
        }
        return Element("pmu", position, self._bus(position).address, "", settings, "", wording)

    def _branch(self, position: int) -> Element:
        branches, ids = self.network.branches, self.network.buses.id
        start, end = ids[branches.from_bus[position]], ids[branches.to_bus[position]]
        about = ", ".join(filter(None, [f"Bus {start} to {end}", branches.name[position]]))
        wording = {"closed": "Closed", "open": "Open"}
        wording |= {"open-from": f"Open at bus {start}", "open-to": f"Open at bus {end}"}
        address, settings = int(branches.id[position]), branch_settings(self.network, position)
        return Element("branch", position, {"id": address}, about, settings, "", wording)

    def _meter(self, row: int) -> Element:
        meters, (units, sizes) = self.meters, self._units
        assert meters is not None
        address: dict[str, Any] = {"id": meters.ids[row]}
        about = self._place(row)
        if self.is_series:
            rows = np.flatnonzero(meters.ids == meters.ids[row])
            about += f", {counted(len(rows), 'reading')}"
            settings: dict[str, Any] = {"time": None}
        else:
            rows, address["row"], settings = np.array([row]), row + 1, {}
        settings["enabled"] = not meters.disabled[rows].any()
        for name, column in (("value", meters.readings), ("sigma", meters.sigmas)):
            numbers = column[rows] / sizes[rows]
            settings[name] = plain(numbers[0]) if (numbers == numbers[0]).all() else None
        wording = {True: "Enabled", False: "Disabled"}
        return Element("meter", row, address, about, settings, units[row], wording)

    def _place(self, row: int) -> str:
        meters, branches = self.meters, self.network.branches
        assert meters is not None
        ids, bus, branch = self.network.buses.id, meters.buses[row], meters.branches[row]
        quantity = TYPES_BY_CODE[meters.quantities[row]].label
        if branch == NO_BRANCH:
            return f"{quantity} at bus {ids[bus]}"
        other = branches.from_bus[branch] + branches.to_bus[branch] - bus
        return f"{quantity} from bus {ids[bus]} to {ids[other]}, branch {branches.id[branch]}"


def _containing(texts: Texts, search: str) -> Bools:
    return np.strings.find(np.strings.lower(texts), search.lower()) >= 0


def _first(leading: Bools, others: Bools) -> Ints:
    return np.concatenate([np.flatnonzero(leading), np.flatnonzero(others & ~leading)])
