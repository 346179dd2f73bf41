"""The tables of a placement. `rows` marks the meters of `Sites` that it leaves in place."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from estimation.arrays import TEXT, Bools, Ints, Texts
from estimation.measurements.measurement_set import NO_BRANCH
from estimation.network.parameters import Kind
from estimation.placement.accuracy import Curve
from estimation.placement.critical import CRITICAL
from estimation.placement.identifiability import Identification
from estimation.placement.sites import Sites
from estimation.studies.report import Column, Table
from estimation.studies.tables.measurements import place_columns


def placement_tables(
    sites: Sites, rows: Bools, backup: Bools | None = None, **own: Table
) -> dict[str, Table]:
    """With the goal's `own` tables after the first."""
    found = {"pmus": pmu_table(sites, rows, "PMUs"), **own}
    roles = {"new": rows & sites.new, "existing": sites.in_pmu & ~sites.new}
    if backup is not None:
        found["backup"] = pmu_table(sites, backup, "Backup PMUs")
        roles["backup"] = backup & sites.new
    return found | {"channels": _channel_table(sites, roles), "buses": _bus_table(sites, rows)}


def pmu_count(sites: Sites, rows: Bools) -> int:
    return len(np.unique(sites.meters.buses[rows & sites.new]))


def times_seen(sites: Sites, rows: Bools) -> Ints:
    """By bus: how many PMUs read its voltage, or the current in a line to it."""
    read, topology = rows & sites.in_pmu, sites.topology
    _, node = np.unique([sites.meters.buses[read], sites.observed_node[read]], axis=1)
    return np.bincount(node, minlength=topology.node_count)[topology.node_of_bus]


def pmu_table(
    sites: Sites, rows: Bools, title: str, order: Sequence[int] = (), more: Sequence[Column] = ()
) -> Table:
    network, read = sites.network, rows & sites.new
    ids, members, seen = network.buses.id, defaultdict(list), defaultdict(set)
    for bus, node in zip(ids.tolist(), sites.topology.node_of_bus.tolist(), strict=True):
        members[node].append(bus)
    for bus, node in zip(sites.meters.buses[read], sites.observed_node[read], strict=True):
        seen[bus].update(members[node])
    buses = np.array(order or sorted(seen), np.int64)
    columns = [
        Column("bus", "Bus", ids[buses]),
        Column("name", "Name", network.buses.name[buses]),
        *more,
        Column("sees", "Covers buses", _texts(", ".join(map(str, sorted(seen[b]))) for b in buses)),
    ]
    if sites.options.costed_buses and sites.options.goal != "accuracy":
        columns.append(Column("cost", "Cost", sites.cost[buses], style=",.6g"))
    return Table(title, columns)


def obstacle_table(sites: Sites, buses: Ints) -> Table:
    columns = [
        Column("bus", "Bus", sites.network.buses.id[buses]),
        Column("name", "Name", sites.network.buses.name[buses]),
        Column("pmu_allowed", "PMU allowed", sites.allowed[buses]),
    ]
    return Table("Buses that cannot be observed", columns)


def curve_table(sites: Sites, curves: Mapping[str, Curve]) -> Table:
    ids, sizes = sites.network.buses.id, [len(curve.errors) for curve in curves.values()]
    count = np.concatenate([np.arange(size) for size in sizes])
    added = np.array([bus for curve in curves.values() for bus in (0, *curve.order)])
    columns = [
        Column("channel_set", "PMUs read", np.repeat(_texts(curves), sizes)),
        Column("count", "PMUs", count),
        Column("bus", "Bus added", np.ma.masked_array(ids[added], count == 0)),
        Column("error_pct", "Error", np.concatenate([c.errors for c in curves.values()]), "%"),
    ]
    return Table("Error by count", columns)


def critical_table(sites: Sites, result: Identification) -> Table:
    network, outcomes = sites.network, result.outcomes

    def parameter(position: int) -> tuple[str, str]:
        if position == CRITICAL:
            return "", ""
        kind, element = Kind(result.parameters.kind[position]), result.parameters.element[position]
        ids, branches = network.buses.id, network.branches
        if kind == Kind.SHUNT:
            return "shunt", f"bus {ids[element]}"
        ends = f"{ids[branches.from_bus[element]]}-{ids[branches.to_bus[element]]}"
        return kind.name.lower(), f"branch {branches.id[element]} ({ends})"

    named = [parameter(one.parameter) for one in outcomes]
    before, after = (
        np.array([getattr(one, name) for one in outcomes], float)
        for name in ("sensitivity_before", "sensitivity_after")
    )
    columns = [
        Column(
            "measurement",
            "Measurement",
            _texts(" + ".join(sites.meters.ids[o.meters]) for o in outcomes),
        ),
        Column("bus", "Bus", network.buses.id[sites.meters.buses[[o.meters[0] for o in outcomes]]]),
        Column("weakness", "Kind", _texts("pair" if kind else "critical" for kind, _ in named)),
        Column("parameter", "Parameter", _texts(kind for kind, _ in named)),
        Column("element", "Of", _texts(element for _, element in named)),
        # Below this the numbers are rounding error.
        Column("share_before", "Residual sensitivity before", before.round(12), style=".2g"),
        Column("share_after", "Residual sensitivity after", after.round(12), style=".2g"),
        Column(
            "status",
            "Status",
            _texts("resolved" if o.resolved else "unresolvable" for o in outcomes),
        ),
    ]
    return Table("Critical measurements and pairs", columns)


def _channel_table(sites: Sites, roles: Mapping[str, Bools]) -> Table:
    meters = sites.meters
    places = [np.unique([meters.buses[r], meters.branches[r]], axis=1) for r in roles.values()]
    bus, branch = np.concatenate(places, axis=1)
    reads = np.where(branch == NO_BRANCH, "voltage", "current").astype(TEXT)
    role = np.repeat(_texts(roles), [place.shape[1] for place in places])
    columns = place_columns(sites.network, bus, branch)
    return Table(
        "Channels", [*columns, Column("reads", "Reads", reads), Column("pmu", "PMU", role)]
    )


def _bus_table(sites: Sites, rows: Bools) -> Table:
    seen, node = times_seen(sites, rows), sites.topology.node_of_bus
    own = np.isin(node, node[sites.meters.buses[rows & sites.in_pmu]])
    known = np.select(
        [~sites.live, own, seen > 0], ["no supply", "own PMU", "neighbour"], "other meters"
    )
    columns = [
        Column("bus", "Bus", sites.network.buses.id),
        Column("name", "Name", sites.network.buses.name),
        Column("times_seen", "Covered by PMUs", seen),
        Column("known_from", "Known from", known.astype(TEXT)),
    ]
    return Table("Buses", columns)


def _texts(items: Iterable[str]) -> Texts:
    return np.array(list(items), TEXT)
