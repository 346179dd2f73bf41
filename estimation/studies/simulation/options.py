"""The options that the simulation studies share."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, NoReturn

from pydantic import AfterValidator, ConfigDict, Field

from estimation.errors import InputError, option_problem
from estimation.estimators.methods.registry import MethodName
from estimation.measurements.plan import MeterLayout
from estimation.options import MEASUREMENT_SET, Condition, Options, option


def _distinct(items: Sequence[Any]) -> Sequence[Any]:
    if len(set(items)) < len(items):
        raise ValueError("it names the same one twice")
    return items


DISTINCT = AfterValidator(_distinct)
Methods = Annotated[list[MethodName], DISTINCT]
Counts = Annotated[list[Annotated[int, Field(ge=0)]], DISTINCT]


def refuse(name: str, cause: str) -> NoReturn:
    raise InputError(option_problem(name, cause))


def methods_option(*default: MethodName) -> Any:
    return option(
        list(default), "Methods", "Every method gets the same measurements.", min_length=1
    )


def seed_option(when: Condition | None = None) -> Any:
    return option(
        0, "Seed", "The same seed gives the same result.", when=when, advanced=True, ge=0, lt=2**63
    )


def _fold_meter_plan(schema: dict[str, Any]) -> None:
    for name in MeterLayout.model_fields:
        schema["properties"][name]["x-advanced"] = True


class MeterOptions(MeterLayout):
    """The meter plan, which applies without a measurement set. Forms fold it away."""

    model_config = ConfigDict(json_schema_extra=_fold_meter_plan)
    # The PMUs that a study adds take their sigmas from the plan in any case.
    inherited_conditions: ClassVar = {
        name: {MEASUREMENT_SET: [""]}
        for name in MeterLayout.model_fields
        if not name.startswith("pmu_")
    }


class StressOptions(Options):
    """With the stopping rule of Chen's studies."""

    seed: int = seed_option()
    pmu_currents: bool = option(
        False,
        "Added PMUs read currents",
        "An added PMU also measures the branch currents at its bus. Otherwise it measures only "
        "the voltage phasor.",
        advanced=True,
    )
    tolerance: float = option(
        1e-4,
        "Tolerance",
        "The iterations stop when no voltage magnitude or angle changes by more than this.",
        unit="pu or rad",
        advanced=True,
        gt=0,
        lt=1,
    )
    max_iterations: int = option(
        50,
        "Iteration limit",
        "A trial that needs more iterations than this counts as diverged.",
        advanced=True,
        ge=1,
        le=1000,
    )

    def of_estimate(self, method: MethodName) -> dict[str, Any]:
        return {"method": method} | self.model_dump(include={"tolerance", "max_iterations"})
