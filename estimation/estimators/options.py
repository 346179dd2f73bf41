"""The options of an estimate."""

from typing import Literal

from estimation.options import Options, option

MethodName = Literal["auto", "gauss-newton"]


class EstimatorOptions(Options):
    method: MethodName = option(
        "auto", "Method", "auto is weighted least squares with safeguards, and suits most cases."
    )
    zero_injection: Literal["declared", "auto"] = option(
        "declared",
        "Zero injections",
        "declared: only rows with a sigma of 0 are exact. "
        "auto: so is an injection of zero at each bus with no load or generator.",
    )
    tolerance: float = option(
        1e-8,
        "Tolerance",
        "Iterations stop when no magnitude or angle moves by more than this.",
        unit="pu or rad",
        advanced=True,
        gt=0,
        lt=1,
    )
    max_iterations: int = option(
        50,
        "Iteration limit",
        "An estimate that needs more has diverged.",
        advanced=True,
        ge=1,
        le=1000,
    )
    snapshot: int | None = option(
        None,
        "Snapshot",
        "Which time of a series to estimate, counted from 1. Empty means the first.",
        advanced=True,
        ge=1,
    )
