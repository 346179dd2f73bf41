"""Meters on the network diagram: where they are, and how well they fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimation import Network
from estimation.arrays import Bools, Floats, Ints
from estimation.measurements.types import MEASUREMENT_TYPES
from estimation.studies.report import Table
from estimation.wording import counted, listed
from sestudio.reports.layout import Layout
from sestudio.reports.plots.diagram import (
    MANY_MARKS,
    OUTLINE,
    Colouring,
    branch_lines,
    bus_positions,
    bus_size,
    grey_diagram,
    line_width,
    network_diagram,
    overlaid,
)
from sestudio.reports.plots.figure import ALERT, INK, MUTED, Figure, Result, Trace, label, scatter
from sestudio.reports.plots.residuals import REMOVED, SUSPECT
from sestudio.reports.plots.state_layers import by_bus

# A flow meter is drawn this far along its branch.
_ALONG = 0.3
_MAX_NAMED = 12
_PHASOR_TYPES = [entry.name for entry in MEASUREMENT_TYPES if entry.needs_clock]


def meter_marks(
    network: Network, layout: Layout, name: str, meters: Table, which: Bools, **marker: Any
) -> list[Trace]:
    """One mark for each place that holds any of the chosen rows of a table of measurements."""
    places: dict[tuple[float, ...], list[str]] = {}
    for row in meters.rows(np.flatnonzero(which)):
        place = _place(network, layout, row["bus"], row["to_bus"])
        places.setdefault(tuple(place), []).append(label(row["id"]))
    if not places:
        return []
    x, y = np.array(list(places)).T
    tips = [f"{name}: {listed(ids, _MAX_NAMED)}" for ids in places.values()]
    if len(places) > MANY_MARKS:
        marker["size"] /= 2
    return [scatter(name, x, y, "markers", marker=marker, hovertext=tips)]


def _place(network: Network, layout: Layout, bus: Any, to_bus: Any) -> Floats:
    near = layout.points[network.bus_position[bus]]
    if to_bus is None:
        return near
    far = layout.points[network.bus_position[to_bus]]
    place = near + _ALONG * (far - near)
    if layout.radial:  # Such a branch runs level with its downstream end.
        place[1] = (far if far[0] > near[0] else near)[1]
    return place


def critical_marks(result: Result) -> list[Trace]:
    meters = result.tables["measurements"]
    marker = {"symbol": "triangle-up", "color": INK, "size": 13, "line": OUTLINE}
    which = meters["status"] == "critical"
    return meter_marks(result.network, result.layout, "Critical", meters, which, **marker)


def pmu_marks(network: Network, layout: Layout, name: str, positions: Ints) -> Trace:
    marker = {"symbol": "diamond-open", "color": ALERT, "size": 1.7 * bus_size(network)}
    x, y = layout.points[positions].T
    return scatter(name, x, y, "markers", marker=marker | {"line": {"width": 1.5}})


def meter_layer(result: Result) -> Figure | None:
    if not (meters := result.tables.get("measurements")):
        return None
    network, layout = result.network, result.layout
    used = (meters["status"] != "ignored") & (meters["status"] != "removed")
    at = bus_positions(network, meters["bus"])
    counts = np.bincount(at[used], minlength=len(network.buses)).astype(float)
    colouring = Colouring("Meters", "", counts, ".0f", (0, max(counts.max(), 4)))
    diagram = network_diagram(network, layout, colouring)

    metered = np.isin(network.branches.id, np.ma.compressed(meters["branch"][used]))
    line = {"color": MUTED, "width": 2.5 * line_width(network)}
    types = meters["type"]
    pmus = np.unique(at[used & np.logical_or.reduce([types == name for name in _PHASOR_TYPES])])
    return overlaid(
        diagram,
        under=[branch_lines(network, layout, "Metered branch", metered, **line)],
        marks=[pmu_marks(network, layout, "PMU", pmus), *critical_marks(result)],
        caption=(
            f"{counted(int(used.sum()), 'meter')} in use, at {np.count_nonzero(counts):,} of "
            f"{counted(len(counts), 'bus')} and on {metered.sum():,} of "
            f"{counted(len(metered), 'branch')}. A flow meter counts at the bus where it sits."
        ),
    )


def residual_layer(result: Result) -> Figure | None:
    """Each bus's largest normalised residual, with any bad data marked."""
    marks = bad_data_marks(result)
    if result.has("measurements", "normalized_residual"):
        residuals = result.tables["measurements"]["normalized_residual"]
        sizes = by_bus(result, "measurements", np.abs(residuals))
        summary = result.summary
        threshold = float(summary.get("residual_threshold") or summary.get("score_threshold") or 3)
        span = 0, max(threshold, np.nanmax(sizes))
        colouring = Colouring("Largest normalised residual", "", sizes, ".2f", span)
        diagram = network_diagram(result.network, result.layout, colouring)
        diagram = replace(diagram, title="Residuals across the network")
    elif marks:
        diagram = grey_diagram(result.network, result.layout)
    else:
        return None
    if not marks:
        return diagram
    caption = "Errors that cluster around one branch may be the branch's, and not the meters'."
    return overlaid(diagram, marks=marks, title="Where the bad data are", caption=caption)


def bad_data_marks(result: Result) -> list[Trace]:
    meters = result.tables.get("bad_data") or result.tables.get("measurements")
    if meters is None or "status" not in meters:
        return []
    removed = meters["status"] == "removed"
    suspect = ~removed if "bad_data" in result.tables else meters["status"] == "suspect"
    network, layout, style = result.network, result.layout, {"size": 15, "line": OUTLINE}
    return [
        *meter_marks(network, layout, "Suspect", meters, suspect, **SUSPECT, **style),
        *meter_marks(network, layout, "Removed", meters, removed, **REMOVED, **style),
    ]
