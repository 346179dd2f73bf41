"""What a multi-area estimate reports of its subsystems, its borders and its tie lines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimation.arrays import TEXT, Complexes, Floats, Ints, largest, phasors
from estimation.estimators.multilevel.local import Outcome
from estimation.estimators.multilevel.multi_area import Coordinated, MultiArea
from estimation.estimators.result import Estimate, details_of, fit_of
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.network.topology import wrapped
from estimation.studies.report import Column, Scalar, Table
from estimation.studies.tables.state import branch_columns
from estimation.wording import listed


class AreaTables:
    """`outcomes` are the first local estimates, from before anything was left out of `result`."""

    def __init__(self, method: MultiArea, outcomes: Sequence[Outcome], result: Estimate) -> None:
        self._method, self._outcomes, self._result = method, outcomes, result
        self._network, self._topology = method.model.network, method.model.topology.merged
        division, solution = method.division, fit_of(result).solution
        self._names = np.array([one.name for one in division.subsystems], TEXT)
        self._area = np.array([one.area for one in division.subsystems])
        self._area_names = np.array(division.areas, TEXT)[self._area]
        self._owner = division.owner[self._topology.node_of_bus]
        self._first_bus = np.unique(self._topology.node_of_bus, return_index=True)[1]
        self._last = solution if isinstance(solution, Coordinated) and solution.copies else None
        self._borders = self._border_table(self._last) if self._last else None

    def failed(self) -> list[str]:
        return self._names[[bool(one.failure) for one in self._outcomes]].tolist()

    def summary(self) -> dict[str, Scalar]:
        summary: dict[str, Scalar] = {"areas": len(self._method.division.areas)}
        if self._last and self._borders is not None:
            summary |= {
                "numbers_exchanged": self._last.exchanged,
                "coordination_ms": 1000 * self._last.seconds,
                "sweeps": self._last.sweeps or None,
            }
            for name, unit in (("vm", "pu"), ("va", "deg")):
                for when, column in (("before", f"local_{name}"), ("after", name)):
                    gap = _widest(self._borders["bus"], self._borders[f"{column}_{unit}"])
                    summary[f"border_{name}_{when}_{unit}"] = gap
        return summary

    def added_to(self, tables: dict[str, Table]) -> dict[str, Table]:
        """The tables of an estimate, with those of its areas after the first two."""
        tables = dict(tables)
        buses, branches = tables.pop("buses"), tables.pop("branches")
        where = [Column("area", "Area", self._area_names[self._owner])]
        if len(self._names) > len(self._method.division.areas):
            where.append(Column("subsystem", "Subsystem", self._names[self._owner]))
        added = {"areas": self._area_table()}
        if self._last and self._borders is not None:
            added |= {"tie_lines": self._tie_table(self._last), "borders": self._borders}
        if bad_data := tables.get("bad_data"):
            tables["bad_data"] = replace(bad_data, columns=[*bad_data.columns, self._found_by()])
        return {
            "buses": replace(buses, columns=[*buses.columns, *where]),
            "branches": branches,
            **{name: table for name, table in added.items() if len(table)},
            **tables,
        }

    def _area_table(self) -> Table:
        outcomes, locals_ = self._outcomes, self._method.locals
        reference = np.array([self._reference(number) for number in range(len(outcomes))])
        ids, has_own = self._network.buses.id[reference], reference >= 0
        kind = np.where([one.synchronised.any() for one in outcomes], "phasors", "").astype(TEXT)
        kind[has_own] = "bus " + ids[has_own].astype(TEXT)
        offset = np.where(has_own, self._result.va_deg[reference], np.nan)
        levels = np.array([local.subsystem.level for local in locals_], TEXT)
        return Table(
            "Areas",
            [
                Column("subsystem", "Subsystem", self._names),
                Column("level", "Level", levels),
                Column("area", "In", self._area_names),
                Column("buses", "Buses", np.bincount(self._owner)),
                Column("measurements", "Meters", np.array([len(r) for r in self._method.rows])),
                Column("status", "Status", np.array([one.status for one in outcomes], TEXT)),
                Column("iterations", "Iterations", np.array([one.iterations for one in outcomes])),
                Column(
                    "time_ms", "Time", np.array([1000 * o.seconds for o in outcomes]), "ms", ",.2f"
                ),
                Column("reference", "Angles from", kind),
                Column("offset_deg", "Reference angle", offset, "deg", ".3f"),
                Column("suspects", "Bad data", np.array([len(one.suspects) for one in outcomes])),
            ],
        )

    def _reference(self, number: int) -> int:
        """The first bus of its own whose angle it knows without a phasor, or -1."""
        outcome = self._outcomes[number]
        nodes = outcome.nodes[~outcome.synchronised]
        buses = self._first_bus[nodes[nodes < len(self._first_bus)]]
        return int(min(buses[self._owner[buses] == number], default=-1))

    def _border_table(self, last: Coordinated) -> Table:
        """A row for each copy of a bus that several subsystems estimate."""
        nodes = np.concatenate([one.nodes for one in last.outcomes])
        holder = np.repeat(np.arange(len(last.copies)), [len(own) for own in last.copies])
        shared = np.flatnonzero(np.bincount(nodes)[nodes] > 1)
        shared = shared[np.argsort(nodes[shared], kind="stable")]
        bus, own = self._first_bus[nodes[shared]], np.concatenate(last.copies)[shared]
        vm, va = self._result.vm_pu[bus], self._result.va_deg[bus]
        local_va = va + np.degrees(wrapped(own[:, ANGLE] - np.radians(va)))
        return Table(
            "Borders",
            [
                Column("bus", "Bus", self._network.buses.id[bus]),
                Column("subsystem", "Copy in", self._names[holder[shared]]),
                Column("local_vm_pu", "Local voltage", own[:, MAGNITUDE], "pu", ".5f"),
                Column("vm_pu", "Coordinated voltage", vm, "pu", ".5f"),
                Column("local_va_deg", "Local angle", local_va, "deg", ".4f"),
                Column("va_deg", "Coordinated angle", va, "deg", ".4f"),
            ],
        )

    def _tie_table(self, last: Coordinated) -> Table:
        """Every flow is the one at the from end."""
        owners = self._owner[self._topology.ends.bus]
        area = self._area[owners]
        ties = np.flatnonzero(self._topology.lines & (area[0] != area[1]))
        flow, owners = self._result.flow_from_mva[ties], owners[:, ties]
        local = np.empty(owners.shape, complex)
        for number in np.unique(owners):
            holds = owners == number
            branches = ties[np.nonzero(holds)[1]]
            local[holds] = self._local_flows(last.outcomes[number], branches)
        columns = [replace(c, values=c.values[ties]) for c in branch_columns(self._network)]
        columns += [
            Column("from_area", "From area", self._area_names[owners[0]]),
            Column("to_area", "To area", self._area_names[owners[1]]),
        ]
        for name, unit, part in (("P", "MW", np.real), ("Q", "Mvar", np.imag)):
            key = f"{name}_{{}}{unit}".lower()
            columns += [
                Column(key.format(""), name, part(flow), unit, ",.3f"),
                Column(
                    key.format("by_from_area_"),
                    f"{name} by from area",
                    part(local[0]),
                    unit,
                    ",.3f",
                ),
                Column(
                    key.format("by_to_area_"), f"{name} by to area", part(local[1]), unit, ",.3f"
                ),
            ]
        return Table("Tie lines", columns)

    def _local_flows(self, outcome: Outcome, branches: Ints) -> Complexes:
        topology = self._topology
        count = max(topology.node_count, outcome.nodes.max(initial=0) + 1)
        voltage, frame = np.full(count, complex(np.nan, np.nan)), np.full(count, -1)
        voltage[outcome.nodes] = phasors(outcome.state[:, MAGNITUDE], outcome.state[:, ANGLE])
        frame[outcome.nodes] = outcome.frame
        near, far = topology.end_node[:, branches]
        current = topology.ends.own[0, branches] * voltage[near]
        current += topology.ends.mutual[0, branches] * voltage[far]
        power = voltage[near] * current.conj() * self._network.base_mva
        return np.where(frame[near] == frame[far], power, complex(np.nan, np.nan))

    def _found_by(self) -> Column:
        finders: dict[int, list[str]] = {}
        for name, outcome in zip(self._names, self._outcomes, strict=True):
            for row in outcome.suspects.tolist():
                finders.setdefault(row, []).append(name)
        rows = np.concatenate(
            [suspect.rows for suspect in details_of(self._result).bad_data.suspects]
        )
        texts = [listed(finders.get(row, ["the coordination"])) for row in rows.tolist()]
        return Column("found_by", "Found by", np.array(texts, TEXT))


def _widest(groups: Ints, values: Floats) -> float:
    """The largest range of the values within a run of equal `groups`."""
    if not len(groups):
        return np.nan
    starts = np.flatnonzero(np.append(True, np.diff(groups) != 0))
    return largest(np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts))
