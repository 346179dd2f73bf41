"""What may be wrong, and the state of knowledge once some of it is put right."""

from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Literal, NamedTuple

from scipy.special import chdtri

from estimation.arrays import Floats
from estimation.diagnostics.evidence import Evidence
from estimation.measurements.model import Model, Point
from estimation.network.parameters import Parameters
from estimation.solver.covariance import FALSE_ALARM_RATE
from estimation.solver.plausibility import Plausibility
from estimation.solver.solution import Failure


class Cause(NamedTuple):
    """`position` is that of a measurement, a parameter, or the branch of a shift or a status."""

    kind: Literal["measurement", "parameter", "shift", "topology"]
    position: int


@dataclass(frozen=True)
class Hypothesis:
    """The least-squares state if `causes` were at fault, and nothing else.

    `model` and `values` hold the corrections. Every cause but a branch's status is *free*:
    it is fitted along with the state. `failure` says why the state has not settled, if it has not.
    """

    causes: tuple[Cause, ...]
    model: Model
    evidence: Evidence
    parameters: Parameters
    values: Floats
    state: Floats
    failure: Failure | None = None
    variances: dict[Cause, float] = field(default_factory=dict)

    @property
    def free(self) -> list[Cause]:
        return [cause for cause in self.causes if cause.kind != "topology"]

    @property
    def switched(self) -> set[int]:
        return {cause.position for cause in self.causes if cause.kind == "topology"}

    def value(self, cause: Cause) -> float:
        """The reading, parameter or shift, or 1 if the branch is in service and 0 if not."""
        if cause.kind == "measurement":
            return float(self.values[cause.position])
        if cause.kind == "parameter":
            return float(self.parameters.take([cause.position]).values(self.model.network)[0])
        if cause.kind == "shift":
            return float(self.model.network.branches.shift[cause.position])
        return float(self.model.topology.ends.closed[:, cause.position].all())

    def deviation(self, cause: Cause) -> float:
        """Of a free cause's true value. A reading's own noise is no part of that."""
        variance = self.variances.get(cause, nan)
        if cause.kind == "measurement":
            variance = max(variance - self.model.measurements.sigmas[cause.position] ** 2, 0)
        return float(variance**0.5)

    @cached_property
    def readings(self) -> Floats:
        return self.model.layout.readings_by_slot(self.values)

    @cached_property
    def point(self) -> Point:
        return self.model.evaluate(self.state, self.readings, self.model.root_weights)

    @cached_property
    def residuals(self) -> Floats:
        return self.evidence.residuals(self.point.residual, self.values)

    @property
    def objective(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def degrees_of_freedom(self) -> int:
        return self.evidence.degrees_of_freedom - len(self.free)

    @property
    def chi_square_limit(self) -> float:
        freedom = self.degrees_of_freedom
        return float(chdtri(freedom, FALSE_ALARM_RATE)) if freedom > 0 else nan

    @property
    def scatters(self) -> bool:
        """Whether the readings scatter more than their sigmas allow."""
        return self.objective > self.chi_square_limit

    @property
    def scatter(self) -> float:
        """The readings' variance as a multiple of the declared one, and never less than that."""
        return max(1, self.objective / max(self.degrees_of_freedom, 1))

    @cached_property
    def is_sound(self) -> bool:
        """Whether the state has settled where a power system could be."""
        return not self.failure and not Plausibility(self.model).objections(self.state)
