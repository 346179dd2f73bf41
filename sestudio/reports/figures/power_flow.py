from collections.abc import Iterator

from sestudio.reports.plots.figure import Figure, Result
from sestudio.reports.plots.iterations import by_iteration
from sestudio.reports.plots.state import state_figures

HEADLINES = ("lowest_vm_pu", "highest_vm_pu", "losses_mw", "iterations")


def figures(result: Result) -> Iterator[Figure]:
    yield from state_figures(result)
    caption = "The largest power mismatch at any bus, after each Newton step."
    yield from by_iteration(result, "convergence", "Convergence", caption, ["mismatch_pu"])
