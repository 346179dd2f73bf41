from collections.abc import Iterator
from dataclasses import replace

from sestudio.reports.plots.areas import area_figures
from sestudio.reports.plots.figure import Figure, Result
from sestudio.reports.plots.islands import island_diagram
from sestudio.reports.plots.iterations import by_iteration
from sestudio.reports.plots.meters import bad_data_diagram
from sestudio.reports.plots.residuals import residuals
from sestudio.reports.plots.state import state_figures

HEADLINES = (
    "areas",
    "numbers_exchanged",
    "central_vm_difference_pu",
    "vm_min_pu",
    "vm_max_pu",
    "losses_mw",
    "objective",
    "largest_normalized_residual",
    "iterations",
)


def figures(result: Result) -> Iterator[Figure]:
    # What is wrong comes before the state that it spoils.
    if bad_data := list(bad_data_diagram(result)):
        pair = [*residuals(result), *bad_data]
        side_by_side = [figure.size for figure in pair] == ["half", "half"]
        for figure in pair:
            yield figure if side_by_side or figure.size != "half" else replace(figure, size="wide")
    if result.summary.get("observable") is False:
        yield island_diagram(result)
    if "areas" in result.tables:
        yield from area_figures(result)
    yield from state_figures(result)
    if not bad_data:
        yield from residuals(result)
    yield from by_iteration(
        result,
        "convergence",
        "Convergence",
        "The objective should level off while the step shrinks to the tolerance.",
        ["objective", "step"],
    )
    yield from by_iteration(
        result,
        "condition-number",
        "Condition number",
        "Each power of ten costs a digit of accuracy in a step. Near 1e16 none is left.",
        ["condition_number"],
    )
