"""Finds the bus and the branch that each row of a measurement file refers to."""

import re
from collections.abc import Mapping

import numpy as np

from estimation.arrays import Bools, Ints, Texts
from estimation.formats.tabular.numbers import EMPTY
from estimation.formats.tabular.table_file import FileTable, distinct, name_key
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.network.model import Network
from estimation.wording import listed, named

_BLANK, _UNKNOWN, _SHARED_NAME = NO_BRANCH, -2, -3
_WHOLE_NUMBER = re.compile(r"'?([-+]?[0-9]{1,18})(?:[.,]0{1,2}|\.0{4,})?")


def read_places(table: FileTable, network: Network) -> tuple[Ints, Ints, Bools]:
    """Each row's bus and branch position, and whether the row claims to be on a branch.

    A position is negative where the row was refused.
    """
    buses = _Lookup("bus", network.bus_position, network.buses.name)
    bus, from_bus, to_bus = (buses.find(table, name) for name in ("bus", "from_bus", "to_bus"))
    branch = _Lookup("branch", network.branch_position, network.branches.name).find(table, "branch")
    table.refuse(
        (bus >= 0) & (from_bus >= 0) & (bus != from_bus),
        "from_bus",
        "{} differs from the bus column; a flow is metered at `bus`, towards `to_bus`",
    )
    bus = np.where(bus == _BLANK, from_bus, bus)
    table.refuse(bus == _BLANK, "bus" if "bus" in table else "from_bus", "{} does not name a bus")
    on_branch = (to_bus != _BLANK) | (branch != _BLANK)
    _check_named_branches(table, network, bus, to_bus, branch)
    rows = np.flatnonzero((bus >= 0) & (to_bus >= 0) & (branch == _BLANK))
    branch[rows] = _branches_between(table, network, rows, bus[rows], to_bus[rows])
    return bus, branch, on_branch


class _Lookup:
    """Finds elements by id or, failing that, by name."""

    def __init__(self, noun: str, by_id: Mapping[int, int], names: Texts) -> None:
        self.noun, self.by_id = noun, by_id
        self.by_name: dict[str, int] = {}
        for position, name in enumerate(map(name_key, names.tolist())):
            if name:
                self.by_name[name] = _SHARED_NAME if name in self.by_name else position

    def find(self, table: FileTable, column: str) -> Ints:
        cells, which = distinct(table[column])
        found = np.array([self._position(cell) for cell in cells], np.int64)[which]
        table.refuse(found == _UNKNOWN, column, f"the network has no {self.noun} {{}}")
        table.refuse(
            found == _SHARED_NAME, column, f"more than one {self.noun} is named {{}}; give its id"
        )
        return found

    def _position(self, cell: str) -> int:
        if number := _WHOLE_NUMBER.fullmatch(cell):
            # Textbook tables write 0 for "no far end".
            return self.by_id.get(int(number[1]), _UNKNOWN if int(number[1]) else _BLANK)
        name = name_key(cell)
        return self.by_name.get(name, _BLANK if name in EMPTY else _UNKNOWN)


def _check_named_branches(
    table: FileTable, network: Network, bus: Ints, to_bus: Ints, branch: Ints
) -> None:
    rows = np.flatnonzero((bus >= 0) & (branch >= 0))
    branches, bus_ids = network.branches, network.buses.id
    start, end = branches.from_bus[branch[rows]], branches.to_bus[branch[rows]]
    here, there = bus[rows], to_bus[rows]
    touches = (start == here) | (end == here)
    reaches = (there < 0) | (there == start + end - here)

    def cause(index: int) -> str:
        wanted = [bus_ids[p] for p in (here[index], there[index]) if p >= 0]
        return (
            f"branch {branches.id[branch[rows[index]]]} joins buses {bus_ids[start[index]]} and "
            f"{bus_ids[end[index]]}, but the row is for {named('bus', wanted)}"
        )

    table.log.add_where(~(touches & reaches), table.rows[rows], "branch", cause)


def _branches_between(
    table: FileTable, network: Network, rows: Ints, here: Ints, there: Ints
) -> Ints:
    branches, bus_ids = network.branches, network.buses.id

    def pair(one: Ints, other: Ints) -> Ints:
        return np.minimum(one, other) * len(bus_ids) + np.maximum(one, other)

    ends, wanted = pair(branches.from_bus, branches.to_bus), pair(here, there)
    order = np.argsort(ends, kind="stable")
    first, after = np.searchsorted(ends[order], [wanted, wanted + 1])
    counts = after - first

    def both(index: int) -> str:
        return f"buses {bus_ids[here[index]]} and {bus_ids[there[index]]}"

    def choices(index: int) -> str:
        ids = listed(branches.id[order[first[index] : after[index]]], most=20)
        return f"the parallel branches {ids} join {both(index)}; name one in the branch column"

    numbers, log = table.rows[rows], table.log
    log.add_where(counts == 0, numbers, "to_bus", lambda i: f"no branch joins {both(i)}")
    log.add_where(counts > 1, numbers, "branch", choices)
    return np.where(counts > 0, np.append(order, _UNKNOWN)[first], _UNKNOWN)
