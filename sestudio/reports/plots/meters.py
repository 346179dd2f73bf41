"""Meters marked on the network diagram."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from estimation import Network
from estimation.arrays import Bools, Floats
from estimation.studies.report import Table
from estimation.wording import listed
from sestudio.reports.layout import Layout
from sestudio.reports.plots.diagram import network_diagram
from sestudio.reports.plots.figure import GUIDE, Figure, Result, Trace, label, scatter
from sestudio.reports.plots.residuals import REMOVED, SUSPECT

# A flow meter is drawn this far along its branch.
_ALONG = 0.3
_MOST_NAMED = 12


def grey_diagram(network: Network, layout: Layout) -> Figure:
    """The diagram without colour, as a ground for marks."""
    diagram = network_diagram(network, layout)
    for trace in diagram.data:
        if trace["name"] == "Bus":
            trace["marker"] |= {"color": GUIDE, "size": 0.7 * trace["marker"]["size"]}
    return diagram


def meter_marks(
    network: Network, layout: Layout, name: str, meters: Table, which: Bools, **marker: Any
) -> list[Trace]:
    """One mark for each place that holds any of the chosen rows of a table of measurements."""
    rows = meters.rows(np.flatnonzero(which))
    places: dict[tuple[float, ...], list[str]] = {}
    for row in rows:
        place = _place(network, layout, row["bus"], row["to_bus"])
        places.setdefault(tuple(place), []).append(label(row["id"]))
    if not places:
        return []
    x, y = np.array(list(places)).T
    tips = [f"{name}: {listed(ids, _MOST_NAMED)}" for ids in places.values()]
    if len(places) > 100:
        marker["size"] /= 2
    return [scatter(name, x, y, "markers", marker=marker, hovertext=tips, hoverinfo="text")]


def _place(network: Network, layout: Layout, bus: Any, to_bus: Any) -> Floats:
    near = layout.points[network.bus_position[bus]]
    if to_bus is None:
        return near
    far = layout.points[network.bus_position[to_bus]]
    place = near + _ALONG * (far - near)
    if layout.radial:  # Such a branch runs level with its downstream end.
        place[1] = (far if far[0] > near[0] else near)[1]
    return place


def bad_data_diagram(result: Result) -> Iterator[Figure]:
    meters = result.tables.get("bad_data") or result.tables.get("measurements")
    if meters is None:
        return
    removed, suspect = meters["status"] == "removed", meters["status"] == "suspect"
    if "bad_data" in result.tables:
        suspect = ~removed
    if not (removed | suspect).any():
        return
    network, layout = result.network, result.layout
    diagram = grey_diagram(network, layout)
    marks = [
        *meter_marks(network, layout, "Suspect", meters, suspect, **SUSPECT, size=15),
        *meter_marks(network, layout, "Removed", meters, removed, **REMOVED, size=15),
    ]
    yield replace(
        diagram,
        name="bad-data",
        title="Where the bad data are",
        caption="Errors that cluster around one branch may be the branch's, and not the meters'.",
        data=[*diagram.data, *marks],
        layout=diagram.layout | {"showlegend": True},
        size="half" if len(network.buses) <= 40 and not layout.radial else diagram.size,
    )
