from collections.abc import Iterator

from frontend.plots.figure import Figure, Result
from frontend.plots.iterations import by_iteration
from frontend.plots.residuals import residuals
from frontend.plots.state import state_figures

HEADLINES = (
    "vm_min_pu",
    "vm_max_pu",
    "losses_mw",
    "objective",
    "largest_normalized_residual",
    "iterations",
)


def figures(result: Result) -> Iterator[Figure]:
    yield from state_figures(result)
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
