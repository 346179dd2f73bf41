"""The voltages and flows of two studies, one over the other, with their difference below."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from estimation.studies.report import Table
from sestudio.reports.plots.figure import GUIDE, MAX_IN_FILE_ORDER, SERIES, Figure, axis, scatter


class _Quantity(NamedTuple):
    table: str
    key: str
    column: str
    title: str
    noun: str
    unit: str
    style: str


_QUANTITIES = (
    _Quantity("buses", "bus", "vm_pu", "Voltages", "Voltage", "pu", ".4f"),
    _Quantity("buses", "bus", "va_deg", "Angles", "Angle", "deg", ".3f"),
    _Quantity("branches", "branch", "p_from_mw", "Active power flows", "P from", "MW", ",.3f"),
    _Quantity(
        "branches", "branch", "q_from_mvar", "Reactive power flows", "Q from", "Mvar", ",.3f"
    ),
    _Quantity("buses", "bus", "vm_std_pu", "Voltage uncertainty", "Std", "pu", ".2e"),
    _Quantity("buses", "bus", "va_std_deg", "Angle uncertainty", "Std", "deg", ".2e"),
)
PLOTTED_TABLES = {quantity.table for quantity in _QUANTITIES}


def difference_figures(tables: Mapping[str, Table]) -> Iterator[Figure]:
    """From the `difference_table`s, for each quantity that both know somewhere."""
    for quantity in _QUANTITIES:
        table, column = tables.get(quantity.table), f"{quantity.column}_difference"
        if table is None or column not in table or table.columns[0].name != quantity.key:
            continue
        if np.isfinite(table[column]).any():
            yield _overlay(table, quantity)


def _overlay(table: Table, quantity: _Quantity) -> Figure:
    key, unit, column = quantity.key, quantity.unit, quantity.column
    few = len(table) <= MAX_IN_FILE_ORDER
    order = np.arange(len(table)) if few else np.argsort(table[f"{column}_a"], kind="stable")
    ids = np.ma.getdata(table[key])[order]
    a, b, change = (table[f"{column}_{side}"][order] for side in ("a", "b", "difference"))
    tip = {"hovertemplate": f"%{{y:{quantity.style}}} {unit}"}
    mode = "lines+markers" if few else "lines"
    first = scatter("A", ids, a, mode, line={"color": SERIES[0], "width": 1.5}, **tip)
    second = scatter("B", ids, b, mode, line={"color": SERIES[1], "width": 1.5, "dash": "dot"})
    first["marker"], second["marker"] = {"size": 5}, {"size": 7, "symbol": "diamond-open"}
    if not few:
        second["line"]["dash"], first["zorder"] = "solid", 1
    below = scatter("B \N{MINUS SIGN} A", ids, change, "lines", yaxis="y2", fill="tozeroy")
    below |= {"line": {"color": SERIES[2], "width": 1, "shape": "hvh"}}
    below["hovertemplate"] = f"%{{y:+.3g}} {unit}"
    along: dict[str, Any] = axis(key.capitalize(), type="category", anchor="y2", showgrid=False)
    along |= {"tickangle": 0, "showticklabels": few, "nticks": 10 if len(table) > 20 else 0}
    zero = {"zeroline": True, "zerolinecolor": GUIDE, "nticks": 4}
    frame = {
        "xaxis": along,
        "yaxis": axis(f"{quantity.noun} ({unit})", domain=[0.38, 1]),
        "yaxis2": axis(f"Δ ({unit})", domain=[0, 0.3], **zero),
        "hovermode": "x unified",
        "hoversubplots": "axis",
    }
    most = np.nanargmax(abs(change))
    caption = "The same in both."
    if change[most]:
        caption = f"The largest difference is {change[most]:+,.4g} {unit}, at {key} {ids[most]}."
    caption += "" if few else " Sorted by A."
    name = f"difference-{column.replace('_', '-')}"
    return Figure(name, quantity.title, caption, [first, second | tip, below], frame)
