from collections.abc import Iterator

from sestudio.reports.plots.figure import Figure, Result
from sestudio.reports.plots.pmus import error_curve, obstacle_diagram, pmu_diagram

HEADLINES = (
    "count",
    "backup_count",
    "cost",
    "error_before_pct",
    "error_after_pct",
    "resolved",
    "unresolvable",
    "sightings",
    "optimal",
)


def figures(result: Result) -> Iterator[Figure]:
    if result.has("curve", "error_pct"):
        yield error_curve(result)
    if "channels" in result.tables:
        yield pmu_diagram(result)
    if "obstacles" in result.tables:
        yield obstacle_diagram(result)
