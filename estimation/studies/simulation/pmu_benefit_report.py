"""The tables and the verdict of the `pmu-benefit` study."""

from dataclasses import replace

import numpy as np

from estimation.arrays import TEXT, Floats, Ints, sum_by
from estimation.formats.archive import Arrays
from estimation.network.model import Network
from estimation.network.topology import Topology
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.simulation.outcomes import over_known
from estimation.studies.tables.state import branch_columns
from estimation.wording import counted, listed

QUANTITIES = {
    "vm_std_pu": ("Voltage", "pu"),
    "va_std_deg": ("Angle", "deg"),
    "current_std_pu": ("Current", "pu"),
    "p_std_mw": ("Real flow", "MW"),
    "q_std_mvar": ("Reactive flow", "Mvar"),
}
ALONE = "PMUs alone"


def report(network: Network, order: Ints, rows: Arrays, warnings: list[str]) -> Report:
    """`rows` holds the `Deviations` of each stage."""
    topology, base = Topology(network), network.base_mva
    vm, va = rows["buses"][:, 0], np.degrees(rows["buses"][:, 1])
    ends = rows["ends"].swapaxes(0, 1) * np.array([1, base, base])[:, None, None, None]
    stages = _stage_columns(network, order)

    # The reference's angle is 0 by definition, which would flatter the mean.
    angles = va[:, ~np.isin(topology.node_of_bus, topology.reference_node)]
    means = [over_known(np.ma.mean, x.reshape(len(vm), -1), 1) for x in (vm, angles, *ends)]
    known = Column("known_buses", "Buses determined", (~np.isnan(vm + va)).sum(axis=1))
    averages = Table("Averages", [*stages, *_std_columns(means), known])

    by_bus = [vm, va, *(_mean_at_buses(topology, flow) for flow in ends)]
    branches = branch_columns(network)
    tables = {
        "averages": averages,
        "buses": _by_stage("Buses", stages, [Column("bus", "Bus", network.buses.id)], by_bus),
        "branches": _by_stage("Branches", stages, branches, list(ends[:, :, 0])),
    }
    supplied = np.count_nonzero(topology.island_has_source[topology.island_of_bus])
    for stage, meters in ((0, "The meters without added PMUs"), (-1, "The PMUs alone")):
        if known.values[stage] < supplied:
            warnings.append(
                f"{meters} determine only {known.values[stage]:,} of the {supplied:,} buses, and "
                "that average covers only what they determine."
            )
    return Report("pmu-benefit", _summary(averages), tables, warnings)


def _stage_columns(network: Network, order: Ints) -> list[Column]:
    counts = np.append(np.arange(len(order) + 1), len(order))
    labels = ["No PMU", *(counted(count, "PMU") for count in counts[1:-1].tolist()), ALONE]
    added = np.ma.masked_all(len(counts), np.int64)
    added[1:-1] = network.buses.id[order]
    return [
        Column("stage", "Stage", np.array(labels, TEXT)),
        Column("pmus", "Added PMUs", counts),
        Column("added_bus", "Added at bus", added),
    ]


def _std_columns(values: list[Floats]) -> list[Column]:
    """The last of the quantities, as many as there are values."""
    names = list(QUANTITIES.items())[-len(values) :]
    return [
        Column(name, f"{noun} std", numbers.ravel(), unit, ".2e")
        for (name, (noun, unit)), numbers in zip(names, values, strict=True)
    ]


def _by_stage(
    title: str, stages: list[Column], places: list[Column], values: list[Floats]
) -> Table:
    stage, place = np.indices(values[0].shape).reshape(2, -1)
    columns = [replace(column, values=column.values[stage]) for column in stages[:2]]
    columns += [replace(column, values=column.values[place]) for column in places]
    return Table(title, columns + _std_columns(values))


def _mean_at_buses(topology: Topology, ends: Floats) -> Floats:
    """(stages, buses): the mean over the branch ends at each bus, from (stages, 2, branches)."""
    bus, buses = topology.ends.bus.ravel(), len(topology.node_of_bus)
    total, count = (
        np.array([sum_by(bus, stage.ravel(), buses) for stage in amounts])
        for amounts in (np.nan_to_num(ends), ~np.isnan(ends))
    )
    return total / np.where(count > 0, count, np.nan)


def _summary(averages: Table) -> dict[str, Scalar]:
    known, count = averages["known_buses"], int(averages["pmus"][-1])
    pmus = counted(count, "PMU")
    if np.isnan(averages["vm_std_pu"]).all():
        return {"outcome": "none", "verdict": f"Even with {pmus}, no voltage is determined."}
    if known[0] < known[-2]:
        verdict = f"Adding {pmus} raises the buses determined from {known[0]:,} to {known[-2]:,}."
        return {"outcome": "good", "verdict": verdict, "added_pmus": count}
    cuts = {
        f"{name.partition('_')[0]}_std_cut_pct": 100 * (1 - values[-2] / values[0])
        for name in QUANTITIES
        for values in [np.where(averages[name] > 0, averages[name], np.nan)]
    }
    gains = [
        f"{noun} by {cuts[key]:.0f}%"
        for key, noun in (("vm_std_cut_pct", "voltages"), ("va_std_cut_pct", "angles"))
        if not np.isnan(cuts[key])
    ]
    return {
        "outcome": "good",
        "verdict": f"Adding {pmus} lowers the mean standard deviation of {listed(gains)}.",
        "added_pmus": count,
        **cuts,
    }
