from collections.abc import Iterator

import numpy as np

from estimation.studies.report import Table
from estimation.wording import counted
from sestudio.reports.plots.curves import Panel, Series, series_of, side_by_side
from sestudio.reports.plots.diagram import Colouring, layered
from sestudio.reports.plots.figure import INK, Figure, Result, axis
from sestudio.reports.plots.state_layers import branch_layer

HEADLINES = (
    *("line", "base_flow_mw", "power_flow_limit_mw", "first_divergence_mw"),
    *("max_vm_error_pu", "max_va_error_deg"),
)


def figures(result: Result) -> Iterator[Figure]:
    if result.summary["outcome"] == "none":
        return
    if result.has("trials", "load_vm_pu"):
        yield _ends(result, "vm_pu", "Voltage", "pu")
    yield _ends(result, "va_deg", "Angle", "deg")
    limits = result.tables["limits"]
    if len(set(limits["branch"].tolist())) > 1:
        yield _limits(limits)
    branches, held_to = limits["branch"], limits["holds_to_mw"]
    least = np.array([np.fmin.reduce(held_to[branches == branch]) for branch in branches])
    held = Colouring("Power that every estimator holds to", "MW", least, ",.0f")
    note = "The coloured lines were stressed."
    yield from layered({"Stress": branch_layer(result, "limits", held, note)})


def _series(table: Table) -> Iterator[Series]:
    pmus = [counted(count, "PMU") if count else "no PMU" for count in table["pmus"].tolist()]
    return series_of(np.array(pmus), table["method"])


def _ends(result: Result, column: str, noun: str, unit: str) -> Figure:
    trials, line = result.tables["trials"], result.tables["limits"].rows(slice(1))[0]
    own = trials["branch"] == line["branch"]
    series = [one._replace(rows=one.rows & own) for one in _series(trials)]
    truth = Series("True", series[0].rows, INK)
    panels = []
    for end in ("generator", "load"):
        traces = [
            one.trace(trials["added_mw"][one.rows], trials[name][one.rows], "lines")
            for one, name in [(truth, f"true_{end}_{column}")]
            + [(one, f"{end}_{column}") for one in series]
        ]
        traces[0]["line"]["width"] = 3
        for one in series:
            traces += _last_before_divergence(trials, one, f"{end}_{column}")
        title = f"{end.capitalize()} bus {line[f'{end}_bus']}"
        panels.append(Panel(traces, axis("Power added (MW)"), axis(f"{noun} ({unit})"), title))
    limit = line["power_flow_limit_mw"]
    shown = limit if isinstance(limit, float) and limit <= trials["added_mw"][own].max() else None
    caption = (
        f"Estimated with line {result.summary['line']} omitted. "
        "Past the power flow's limit there is no true state, and only two injection readings grow. "
        "A cross marks the last estimate before the first divergence."
    )
    title = f"{noun} at the line's ends"
    return Figure(f"{noun.lower()}s", title, caption, *side_by_side(panels, shown), "wide")


def _last_before_divergence(trials: Table, series: Series, column: str) -> list[dict]:
    rows = np.flatnonzero(series.rows)
    last = rows[:-1][trials["status"][rows[1:]] == "diverged"][:1]
    marker = {"symbol": "x", "size": 10, "color": series.colour}
    mark = series.trace(trials["added_mw"][last], trials[column][last], "markers", marker=marker)
    return [mark] if len(last) and np.isfinite(trials[column][last]).all() else []


def _limits(limits: Table) -> Figure:
    rows = limits.rows()
    lines = np.array([f"{r['generator_bus']}-{r['load_bus']} ({r['branch']})" for r in rows])
    bars = [
        {
            "type": "bar",
            "name": one.name,
            "x": lines[one.rows],
            "y": limits["holds_to_mw"][one.rows],
            "marker": {
                "color": one.colour,
                "pattern": {"shape": "" if one.dash == "solid" else "/"},
            },
        }
        for one in _series(limits)
    ]
    frame = {
        "xaxis": axis("Line (and its branch id)", type="category"),
        "yaxis": axis("Power added (MW)"),
    }
    caption = "The most power added before the first divergence, or all of it if there was none."
    return Figure("limits", "How far each estimator holds", caption, bars, frame, "wide")
