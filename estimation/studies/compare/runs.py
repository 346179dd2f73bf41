"""One method's part in a comparison."""

from dataclasses import dataclass, field
from math import nan
from time import perf_counter

import numpy as np
from numba.core.event import install_timer

from estimation.arrays import Floats
from estimation.errors import InputError
from estimation.estimators.estimator import estimate
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.result import Estimate, fit_of
from estimation.studies.kind import Case

# A run is repeated, for the best of its times, unless the runs so far took this many seconds.
_MAX_RUNS, _LONG = 3, 0.5


@dataclass(frozen=True)
class Run:
    """`status` is an estimate's, or "refused". `note` says why an estimate is missing or unfit."""

    label: str
    method: str
    status: str
    note: str
    vm_pu: Floats
    va_deg: Floats
    plausible: bool = False
    ambiguous: bool = False
    iterations: int = -1
    objective: float = nan
    time_ms: float = nan
    condition_number: float = nan
    smallest_singular_value: float = nan
    warnings: list[str] = field(default_factory=list)

    @property
    def has_state(self) -> bool:
        return self.status in ("converged", "partial")

    @property
    def has_magnitudes(self) -> bool:
        return not np.isnan(self.vm_pu).all()


def timed_run(case: Case, label: str, options: EstimatorOptions) -> Run:
    times: list[float] = []
    try:
        while len(times) < _MAX_RUNS and sum(times) < _LONG:
            result, seconds = _timed_estimate(case, options)
            times.append(seconds)
    except InputError as error:
        unknown = np.full(len(case.network.buses), nan)
        note = "; ".join(map(str, error.problems))
        return Run(label, options.method, "refused", note, unknown, unknown)
    implausible = result.status in ("converged", "partial") and not result.plausible
    return Run(
        label,
        options.method,
        result.status,
        "The state is not plausible." if implausible else result.explanation,
        result.vm_pu,
        result.va_deg,
        plausible=result.plausible,
        ambiguous=fit_of(result).solution.is_ambiguous,
        iterations=result.iterations,
        objective=result.objective,
        time_ms=1000 * min(times),
        condition_number=result.condition_number,
        smallest_singular_value=result.smallest_singular_value,
        warnings=result.warnings,
    )


def _timed_estimate(case: Case, options: EstimatorOptions) -> tuple[Estimate, float]:
    """The seconds to prepare and solve, less those spent compiling or loading kernels."""
    assert case.measurements is not None
    compiling: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        began = perf_counter()
        result = estimate(case.network, case.measurements, **options.model_dump())
        seconds = perf_counter() - began
    return result, seconds - sum(compiling)
