"""Observable islands on the network diagram."""

import numpy as np

from estimation import Network
from estimation.arrays import Bools, Ints
from sestudio.reports.layout import Layout
from sestudio.reports.plots.diagram import OUTLINE, Colouring, branch_lines, grey_diagram, overlaid
from sestudio.reports.plots.figure import (
    ALERT,
    MUTED,
    SERIES,
    SURFACE,
    Figure,
    Result,
    Trace,
    scatter,
)
from sestudio.reports.plots.meters import critical_marks, meter_marks

# The colours that cannot be taken for an alert. Further islands share the last.
_COLOURS = (SERIES[0], SERIES[2], SERIES[3], SERIES[1], MUTED)


def island_diagram(result: Result) -> Figure:
    """From the column `island` of a result's buses, with its critical and missing meters."""
    network, layout = result.network, result.layout
    island, branches = np.ma.filled(result.tables["buses"]["island"], 0), network.branches
    closed = branches.from_closed & branches.to_closed
    near, far = island[branches.from_bus], island[branches.to_bus]
    unobservable = closed & (near != far) & (near > 0) & (far > 0)
    small = len(island) <= 500
    marks = []
    if unobservable.any():
        # On a ground of the page's colour, so that the plain line does not show in the gaps.
        ground = branch_lines(
            network, layout, "", unobservable, color=SURFACE, width=3 if small else 1
        )
        style = {"color": ALERT, "width": 2 if small else 1, "dash": "dash" if small else "solid"}
        marks = [
            ground | {"showlegend": False},
            branch_lines(network, layout, "Unobservable branch", unobservable, **style),
        ]
    return overlaid(
        grey_diagram(network, layout),
        under=_halos(network, layout, island, closed & (near == far)),
        lines=marks,
        marks=_meters(result),
        readings={
            "buses": Colouring("Island", "", np.where(island, island, np.nan), ".0f").reading
        },
        title="Observable islands",
        caption="The meters determine every flow within a shaded island, and none between islands.",
    )


def _halos(network: Network, layout: Layout, island: Ints, inner: Bools) -> list[Trace]:
    """Islands come largest first. A bus alone in its island is left unshaded."""
    count = np.count_nonzero(np.bincount(island)[1:] > 1)
    traces = []
    for number, colour in enumerate(_COLOURS[:count], 1):
        last = count if number == len(_COLOURS) else number
        name = f"Island {number}" if last == number else f"Islands {number} to {last}"
        members = (number <= island) & (island <= last)
        which = inner & members[network.branches.from_bus]
        traces += halo(network, layout, name, which, colour)
    return traces


def halo(network: Network, layout: Layout, name: str, which: Bools, colour: str) -> list[Trace]:
    """A shaded band along some branches, and its key in the legend."""
    width = float(np.clip(260 / np.sqrt(len(network.buses)), 4, 34))
    band = branch_lines(network, layout, name, which, color=colour, width=width)
    # Markers as wide as the line round its ends, and in one trace they share its opacity.
    band |= {"mode": "lines+markers", "marker": {"color": colour, "size": width}}
    key = {"color": colour, "size": 14, "opacity": 0.45}
    return [
        band | {"opacity": 0.25, "showlegend": False, "legendgroup": name},
        scatter(name, [None], [None], "markers", marker=key, legendgroup=name),
    ]


def _meters(result: Result) -> list[Trace]:
    marks = critical_marks(result)
    if (additions := result.tables.get("additions")) is not None:
        added = {"symbol": "cross", "color": ALERT, "size": 15, "line": OUTLINE}
        every = np.ones(len(additions), bool)
        marks += meter_marks(result.network, result.layout, "To add", additions, every, **added)
    return marks
