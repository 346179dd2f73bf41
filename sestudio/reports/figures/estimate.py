from collections.abc import Iterator
from dataclasses import replace

from sestudio.reports.plots.areas import area_diagram, area_figures
from sestudio.reports.plots.diagram import layered
from sestudio.reports.plots.figure import Figure, Result
from sestudio.reports.plots.islands import island_diagram
from sestudio.reports.plots.iterations import by_iteration
from sestudio.reports.plots.meters import bad_data_marks, meter_layer, residual_layer
from sestudio.reports.plots.residuals import residuals
from sestudio.reports.plots.state import profiles
from sestudio.reports.plots.state_layers import state_layers

HEADLINES = (
    "areas",
    "numbers_exchanged",
    "central_vm_difference_pu",
    "lowest_vm_pu",
    "highest_vm_pu",
    "losses_mw",
    "objective",
    "largest_normalized_residual",
    "iterations",
)


def figures(result: Result) -> Iterator[Figure]:
    # What is wrong comes before the state that it spoils.
    bad_data = bool(bad_data_marks(result))
    if result.summary.get("status") == "diverged" and not bad_data:
        yield from _iterations(result)
        yield from _diagram(result, bad_data)
        yield from area_figures(result) if _has_areas(result) else ()
        return
    yield from _diagram(result, bad_data)
    if bad_data:
        yield from (replace(figure, size="wide") for figure in residuals(result))
    if _has_areas(result):
        yield from area_figures(result)
    yield from profiles(result)
    if not bad_data:
        yield from residuals(result)
    yield from _iterations(result)


def _has_areas(result: Result) -> bool:
    return len(result.tables.get("areas", ())) > 1


def _diagram(result: Result, bad_data: bool) -> Iterator[Figure]:
    layers = {
        "Islands": island_diagram(result) if result.summary.get("observable") is False else None,
        "Areas": area_diagram(result) if _has_areas(result) else None,
        **state_layers(result),
        "Meters": meter_layer(result),
        "Residuals": residual_layer(result),
    }
    return layered({"Residuals": layers["Residuals"]} | layers if bad_data else layers)


def _iterations(result: Result) -> Iterator[Figure]:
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
