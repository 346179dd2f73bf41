"""The options of an estimate."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from estimation.estimators.multilevel.area_table import area_choice
from estimation.network.uncertainty import UncertaintyOptions
from estimation.options import Options, option

MethodName = Literal[
    "auto",
    "gauss-newton",
    "constrained",
    "hachtel",
    "fast-decoupled",
    "dc",
    "huber",
    "lav",
    "pmu-linear",
    "pmu-sequential",
    "two-stage",
    "bilinear",
    "gwls",
    "ewls",
    "multi-area",
]


_Areas = Annotated[
    Literal["file", "feeders"] | Annotated[int, Field(ge=1)] | str, BeforeValidator(area_choice)
]


class _SolverOptions(Options):
    method: MethodName = option(
        "auto", "Method", "auto is weighted least squares with safeguards, and suits most cases."
    )
    bad_data: Literal["flag", "remove"] = option(
        "flag",
        "Bad data",
        "flag: name the suspect measurements. "
        "remove: also estimate without each one that can be identified and spared.",
    )
    zero_injection: Literal["declared", "auto"] = option(
        "declared",
        "Zero injections",
        "declared: only rows with a sigma of 0 are exact. "
        "auto: so is an injection of zero at each bus with no load or generator.",
    )
    pseudo_measurements: Literal["none", "needed", "all"] = option(
        "none",
        "Pseudo-measurements",
        "Use the network file's loads where no meter reads them. "
        "needed: as few as make the most of the network observable. all: every one.",
    )
    areas: _Areas = option(
        "file",
        "Areas",
        "For multi-area: how to divide the network. Your own table of buses and areas will do "
        "too, such as 1-5:north, 6-14:south.",
    )
    pseudo_sigma: float = option(
        0.3,
        "Pseudo-measurement sigma",
        "As a share of the load's apparent power: 0.3 is 30%.",
        advanced=True,
        gt=0,
        le=10,
    )
    residual_threshold: float | None = option(
        None,
        "Residual threshold",
        "A larger normalised residual raises an alarm. Empty means the value that sound data "
        "exceed once in a hundred estimates, which grows with the number of measurements.",
        advanced=True,
        ge=1,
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
        100,
        "Iteration limit",
        "An estimate that needs more has diverged.",
        advanced=True,
        ge=1,
        le=1000,
    )
    start: Literal["own", "fit", "flat"] = option(
        "own",
        "Start",
        "own: the method's choice. fit: a linear fit to the readings. flat: 1 pu and equal angles.",
        advanced=True,
    )
    scaling: bool = option(
        True,
        "Scaling factor",
        "For constrained and hachtel: divide the weights by the largest, which improves the "
        "conditioning and leaves the estimate as it is.",
        advanced=True,
    )
    pmu_constraints: bool = option(
        False,
        "PMUs as constraints",
        "For constrained and hachtel: hold the PMU readings exactly instead of weighting them.",
        advanced=True,
    )
    huber_threshold: float = option(
        1.5,
        "Huber threshold",
        "For huber: a residual beyond this pulls no harder. Lower resists errors more.",
        unit="sigmas",
        advanced=True,
        ge=0.1,
        le=100,
    )
    time_limit: float = option(
        120.0,
        "Time limit",
        "For lav: how long its linear programs may take in all.",
        unit="s",
        advanced=True,
        gt=0,
        le=3600,
    )
    second_run: bool = option(
        False,
        "Second run",
        "For bilinear only: repeat its last stage around the first run's estimate, which pays "
        "when the measurements are very noisy.",
        advanced=True,
    )
    coordination: Literal["schur", "gauss-seidel", "uncoupled"] = option(
        "schur",
        "Coordination",
        "For multi-area: schur and gauss-seidel give the same estimate. uncoupled is a single "
        "run that corrects only the borders, for comparison.",
        advanced=True,
    )
    rounds: int | None = option(
        None,
        "Rounds",
        "For multi-area: how often to run the two stages. Empty means until they converge.",
        advanced=True,
        ge=1,
        le=1000,
    )
    substations: Literal["linear", "nonlinear"] = option(
        "linear",
        "Substations",
        "For multi-area, where breakers have meters. linear: estimate each voltage level on its "
        "own first. nonlinear: each substation, across its transformers.",
        advanced=True,
    )
    snapshot: int | None = option(
        None,
        "Snapshot",
        "Which time of a series to estimate, counted from 1. Empty means the first.",
        advanced=True,
        ge=1,
    )


class EstimatorOptions(UncertaintyOptions, _SolverOptions):
    """The fields of the last base come first."""
