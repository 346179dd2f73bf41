"""The options of an estimate."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from estimation.estimators.methods.registry import METHODS, MethodName
from estimation.estimators.multilevel.area_table import area_choice
from estimation.network.uncertainty import UncertaintyOptions
from estimation.options import Condition, Options, option

if TYPE_CHECKING:
    from estimation.estimators.method import Method

_Areas = Annotated[
    Literal["file", "feeders"] | Annotated[int, Field(ge=1)] | str, BeforeValidator(area_choice)
]


def for_methods(*names: str) -> Condition:
    """An option of these methods, whether a study runs one `method` or several `methods`."""
    return {"method": list(names), "methods": list(names)}


def for_methods_that(trait: Callable[[type["Method"]], bool]) -> Condition:
    """An option of the methods whose class has `trait`."""

    def has_trait(name: str) -> bool:
        return any(trait(METHODS[known]) for known in METHODS if known == name)

    return {"method": has_trait, "methods": has_trait}


def _starts_anywhere(method: type["Method"]) -> bool:
    from estimation.estimators.method import StartsAnywhere

    return issubclass(method, StartsAnywhere)


FOR_SCALABLE_METHODS = for_methods_that(lambda method: method.scalable)


class _SolverOptions(Options):
    method: MethodName = option(
        "auto",
        "Method",
        "The method auto is weighted least squares (WLS) with safeguards against divergence. It "
        "suits most cases.",
    )
    bad_data: Literal["flag", "remove"] = option(
        "flag",
        "Bad data",
        "flag: Suspect measurements are named, but stay in the estimate. remove: Each bad "
        "measurement that can be identified is removed, if the network stays observable without "
        "it.",
    )
    zero_injection: Literal["declared", "auto"] = option(
        "declared",
        "Zero injections",
        "declared: Only measurements with a sigma of 0 are equality constraints. auto: Each bus "
        "with no load and no generator also gets a zero injection as an equality constraint.",
    )
    pseudo_measurements: Literal["none", "needed", "all"] = option(
        "none",
        "Pseudo-measurements",
        "The loads in the network file can be used where no meter measures them. none: No load is "
        "used. needed: The fewest loads are used that make as much of the network observable as "
        "possible. all: Every unmeasured load is used.",
    )
    areas: _Areas = option(
        "file",
        "Areas",
        "Give a number of areas, a table of buses and areas such as 1-5:north, 6-14:south, or one "
        "of these words. file: The areas are those of the network file. feeders: The substation "
        "and each feeder are areas.",
        when=for_methods("multi-area"),
    )
    pseudo_sigma: float = option(
        0.3,
        "Pseudo-measurement sigma",
        "This is the standard deviation of a pseudo-measurement, as a fraction of the load's "
        "apparent power. For example, 0.3 is 30%.",
        when={"pseudo_measurements": ["needed", "all"]},
        advanced=True,
        gt=0,
        le=10,
    )
    residual_threshold: float | None = option(
        None,
        "Residual threshold",
        "A normalised residual above this value indicates bad data. If it is empty, the threshold "
        "is set for a false alarm in 1% of estimates. That threshold grows with the number of "
        "measurements.",
        advanced=True,
        ge=1,
    )
    tolerance: float = option(
        1e-8,
        "Tolerance",
        "The iterations stop when no voltage magnitude or angle changes by more than this.",
        unit="pu or rad",
        advanced=True,
        gt=0,
        lt=1,
    )
    max_iterations: int = option(
        100,
        "Iteration limit",
        "An estimate that needs more iterations than this is reported as diverged.",
        advanced=True,
        ge=1,
        le=1000,
    )
    start: Literal["own", "fit", "flat"] = option(
        "own",
        "Start",
        "This sets the initial state. own: The method chooses it. fit: It is a linear fit to the "
        "measurements. flat: It is a flat start, with magnitudes of 1 pu and equal angles.",
        when=for_methods_that(_starts_anywhere),
        advanced=True,
    )
    scaling: bool = option(
        True,
        "Scaling factor",
        "All weights are divided by the largest one. This improves the condition number, and does "
        "not change the estimate.",
        when=FOR_SCALABLE_METHODS,
        advanced=True,
    )
    pmu_constraints: bool = option(
        False,
        "PMUs as constraints",
        "The PMU measurements are treated as equality constraints, instead of being weighted.",
        when=FOR_SCALABLE_METHODS,
        advanced=True,
    )
    huber_threshold: float = option(
        1.5,
        "Huber threshold",
        "In the Huber estimator, a residual counts quadratically up to this value and linearly "
        "above it. A lower value is more robust against bad data. The method lav starts from the "
        "Huber estimate.",
        when=for_methods("huber", "lav"),
        unit="sigmas",
        advanced=True,
        ge=0.1,
        le=100,
    )
    time_limit: float = option(
        120.0,
        "Time limit",
        "All the linear programs of one estimate together may take this long.",
        when=for_methods("lav"),
        unit="s",
        advanced=True,
        gt=0,
        le=3600,
    )
    second_run: bool = option(
        False,
        "Second run",
        "The last stage is repeated, linearised at the estimate of the first run. This helps when "
        "the measurements are very noisy.",
        when=for_methods("bilinear"),
        advanced=True,
    )
    coordination: Literal["schur", "gauss-seidel", "uncoupled"] = option(
        "schur",
        "Coordination",
        "This sets how the estimates of the areas are combined. The choices schur and "
        "gauss-seidel give the same estimate. The choice uncoupled runs once and corrects only "
        "the boundary buses; use it for comparison.",
        when=for_methods("multi-area"),
        advanced=True,
    )
    rounds: int | None = option(
        None,
        "Rounds",
        "The local stage and the coordination stage run this many times. If it is empty, they run "
        "until they converge.",
        when=for_methods("multi-area"),
        advanced=True,
        ge=1,
        le=1000,
    )
    substations: Literal["linear", "nonlinear"] = option(
        "linear",
        "Substations",
        "This matters only where circuit breakers have meters. linear: Each voltage level is "
        "first estimated on its own. nonlinear: Each substation is first estimated on its own, "
        "with its transformers.",
        when=for_methods("multi-area"),
        advanced=True,
    )
    snapshot: int | None = option(
        None,
        "Snapshot",
        "This selects one snapshot of a time series, counted from 1. If it is empty, the first "
        "snapshot is used.",
        advanced=True,
        ge=1,
    )


class EstimatorOptions(UncertaintyOptions, _SolverOptions):
    """The fields of the last base come first."""

    inherited_conditions: ClassVar = dict.fromkeys(
        UncertaintyOptions.model_fields,
        for_methods_that(lambda method: method.allows_for_parameters),
    )
