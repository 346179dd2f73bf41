"""The versions of a case, and what changed from one to the next."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar, cast
from uuid import UUID

import numpy as np

from estimation import Network
from estimation.arrays import Columns
from estimation.network.model import BusKind
from estimation.studies.report import Column, Table
from sestudio.cases.models import StoredCase, StoredMeasurementSet, StoredNetwork
from sestudio.cases.tables import measurement_table
from sestudio.presentation.differences import text_table
from sestudio.presentation.tables import show

CaseT = TypeVar("CaseT", bound=StoredCase)

_STYLE = ".10g"
_ANGLES = ("va", "shift")
_PER_UNIT = ("vm", "vm_min", "vm_max", "r", "x", "g_from", "b_from", "g_to", "b_to")
_POWER_UNITS = {"p": "MW", "g_shunt": "MW", "q": "Mvar", "b_shunt": "Mvar", "rating": "MVA"}


class _Elements(NamedTuple):
    """Things of one sort: the name of each, and their properties in the user's ids and units."""

    names: list[str]
    properties: list[Column]


def with_later_versions(model: type[CaseT], first: Iterable[UUID]) -> list[UUID]:
    """These ids and those of every version made from them, in the bin or not, parents first."""
    found = dict.fromkeys(first)
    generation = list(found)
    while generation:
        children = model._base_manager.filter(parent__in=generation).values_list("pk", flat=True)
        generation = [pk for pk in children if pk not in found]
        found |= dict.fromkeys(generation)
    return list(found)


def original(stored: CaseT) -> CaseT:
    while stored.parent is not None:
        stored = cast(CaseT, stored.parent)
    return stored


def versions(stored: CaseT) -> Any:
    """Every version in the same line as `stored`, newest first, as a queryset."""
    model = type(stored)
    family = with_later_versions(model, [original(stored).pk])
    return model._default_manager.filter(pk__in=family).select_related("parent", "created_by")


def changes(stored: StoredCase) -> Table:
    """What differs from the version that this was made from. An original has no changes."""
    return changes_table(between(stored.parent, stored) if stored.parent else [])


def between(first: StoredCase, second: StoredCase) -> list[tuple[str, ...]]:
    """The rows of a `changes_table`, for any two networks or any two measurement sets."""
    pairs = zip(_contents(first), _contents(second), strict=True)
    return [row for before, after in pairs for row in _differences(before, after)]


def changes_table(rows: list[tuple[str, ...]], title: str = "Changes") -> Table:
    return text_table(title, ("Element", "Change", "Property", "Before", "After", "Unit"), rows)


def _differences(before: _Elements, after: _Elements) -> Iterator[tuple[str, ...]]:
    old, new = _positions(before.names), _positions(after.names)
    yield from ((name, "removed", "", "", "", "") for name in old if name not in new)
    yield from ((name, "added", "", "", "", "") for name in new if name not in old)
    kept = [name for name in new if name in old]
    old_rows, new_rows = (np.array([rows[name] for name in kept], int) for rows in (old, new))
    found = []
    for earlier, later in zip(before.properties, after.properties, strict=True):
        was, now = earlier.values[old_rows], later.values[new_rows]
        for row in np.flatnonzero(_differ(was, now)):
            texts = (_text(values[row : row + 1].tolist()[0]) for values in (was, now))
            found.append((row, (kept[row], "changed", later.name, *texts, later.unit)))
    yield from (change for _, change in sorted(found, key=lambda pair: pair[0]))


def _positions(names: list[str]) -> dict[str, int]:
    """A name that repeats is numbered from its second use."""
    seen: Counter[str] = Counter()
    positions = {}
    for position, name in enumerate(names):
        seen[name] += 1
        positions[name if seen[name] == 1 else f"{name} ({seen[name]})"] = position
    return positions


def _differ(was: Any, now: Any) -> Any:
    if was.dtype.kind == "f":
        # Writing a file and reading it back moves the last digits.
        return ~np.isclose(was, now, rtol=1e-9, atol=0, equal_nan=True)
    if np.ma.isMaskedArray(was) or np.ma.isMaskedArray(now):
        was, now = np.ma.filled(was, -1), np.ma.filled(now, -1)
    return was != now


def _text(value: Any) -> str:
    return "" if isinstance(value, float) and np.isnan(value) else show(value, _STYLE)


def _contents(stored: StoredCase) -> list[_Elements]:
    if isinstance(stored, StoredNetwork):
        return _network_contents(stored.load())
    assert isinstance(stored, StoredMeasurementSet)
    table = measurement_table(stored.network.load(), stored.load())
    names = table["id"].tolist()
    if "time" in table:
        names = [f"{name} at {time}" for name, time in zip(names, table["time"], strict=True)]
    properties = [c for c in table.columns if c.name not in ("id", "time", "status")]
    return [_Elements(names, [*properties, Column("enabled", "", table["status"] == "")])]


def _network_contents(network: Network) -> list[_Elements]:
    buses, branches, units = network.buses, network.branches, network.generators
    named: list[tuple[Columns, list[str]]] = [
        (buses, [f"bus {bus}" for bus in buses.id]),
        (branches, [f"branch {branch}" for branch in branches.id]),
        (units, [f"generator at bus {bus}" for bus in buses.id[units.bus]]),
    ]
    base = Column("base_mva", "", np.array([network.base_mva], float), "MVA")
    return [_Elements(["network"], [base])] + [
        _Elements(names, [_property(network, table, name) for name in table.column_types()])
        for table, names in named
    ]


def _property(network: Network, table: Columns, name: str) -> Column:
    values, unit = getattr(table, name), ""
    if name in ("bus", "from_bus", "to_bus"):
        values = network.buses.id[values]
    elif name == "kind":
        values = np.select([values == kind for kind in BusKind], ["PQ", "PV", "reference"], "")
    elif name in _ANGLES:
        values, unit = np.degrees(values), "deg"
    elif unit := _POWER_UNITS.get(name) or _POWER_UNITS.get(name.partition("_")[0], ""):
        values = values * network.base_mva
    elif name == "base_kv":
        unit = "kV"
    elif name in _PER_UNIT and (table, name) != (network.buses, "x"):
        unit = "pu"
    return Column(name, name, values, unit)
