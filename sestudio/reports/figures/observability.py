from collections.abc import Iterator

from sestudio.reports.plots.diagram import layered
from sestudio.reports.plots.figure import SERIES, Figure, Result, axis, scatter
from sestudio.reports.plots.islands import island_diagram
from sestudio.reports.plots.meters import meter_layer
from sestudio.reports.plots.state_layers import uncertainty_layer

HEADLINES = (
    "observable",
    "observable_islands",
    "unobservable_branches",
    "measurements_to_add",
    "critical_measurements",
    "critical_sets",
)


def figures(result: Result) -> Iterator[Figure]:
    yield from layered(
        {
            "Islands": island_diagram(result),
            "Uncertainty": uncertainty_layer(result),
            "Meters": meter_layer(result),
        }
    )
    buses = result.tables["buses"]
    caption = "The standard deviation that an estimate would have at each observable bus."
    for column, quantity, unit in (("vm_std_pu", "voltage", "pu"), ("va_std_deg", "angle", "deg")):
        if result.has("buses", column):
            marker = {"color": SERIES[0], "size": 7 if len(buses) <= 150 else 3}
            trace = scatter("Expected", buses["bus"], buses[column], "markers", marker=marker)
            trace["hovertemplate"] = f"Bus %{{x}}: %{{y:.2g}} {unit}<extra></extra>"
            frame = {
                "xaxis": axis("Bus", type="category", tickangle=0, nticks=10, showgrid=False),
                "yaxis": axis(f"Standard deviation ({unit})", rangemode="tozero"),
            }
            title = f"Expected {quantity} error"
            yield Figure(f"expected-{quantity}-error", title, caption, [trace], frame)
