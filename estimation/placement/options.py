"""The options of a placement."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from estimation.measurements.plan import MeterPlan
from estimation.options import Condition, Options, option
from estimation.wording import named

ChannelSet = Literal["magnitude", "angle", "voltage", "currents"]

_FOR_OBSERVABILITY = {"goal": ["observability"]}
_FOR_ACCURACY = {"goal": ["accuracy"]}
_FOR_IDENTIFIABILITY = {"goal": ["identifiability"]}
_FOR_LEAST_COST = {"goal": ["observability", "identifiability"]}
_FOR_DRAWS = _FOR_ACCURACY | {"criterion": ["mape"]}


def _buses(title: str, help: str, when: Condition | None = None) -> Any:
    return option([], title, help, when=when, advanced=True)


class PlacementOptions(Options):
    goal: Literal["observability", "accuracy", "identifiability"] = option(
        "observability",
        "Goal",
        "observability: Find the fewest PMUs that make the network observable. accuracy: Find the "
        "places where a given number of PMUs reduce the estimation error most. identifiability: "
        "Find the fewest PMUs with which errors can be detected and identified.",
    )
    zero_injection: Literal["declared", "auto"] = option(
        "declared",
        "Zero injections",
        "declared: Only the zero injections in the measurement set are used. auto: Each bus with "
        "no load and no generator also counts as a zero injection.",
    )
    channel_set: ChannelSet = option(
        "currents",
        "What a PMU reads",
        "currents: A PMU measures the voltage phasor and the branch currents. voltage: It "
        "measures only the voltage phasor. magnitude, angle: It measures only that part of the "
        "voltage phasor. These two need the goal accuracy.",
    )
    redundancy: Literal[1, 2] = option(
        1,
        "Redundancy",
        "With 2, the network stays observable after the loss of any one PMU.",
        when=_FOR_OBSERVABILITY,
    )
    line_loss: bool = option(
        False,
        "Survive a line's loss",
        "The network must stay observable after the outage of any one line or transformer.",
        when=_FOR_OBSERVABILITY,
    )
    budget: int = option(
        5, "Budget", "This many PMUs are added.", when=_FOR_ACCURACY, ge=1, le=10_000
    )
    existing_pmus: list[int] = _buses(
        "Existing PMUs",
        "Give the ids of the buses that already have a PMU which is not in the measurement set. "
        "Such a PMU measures the current of every branch at its bus.",
    )
    required: list[int] = _buses("Required buses", "Give the ids of the buses that must get a PMU.")
    forbidden: list[int] = _buses(
        "Forbidden buses", "Give the ids of the buses that must not get a PMU."
    )
    costed_buses: list[int] = _buses(
        "Buses with their own cost",
        "Give the ids of the buses where the cost of a PMU is not 1.",
        when=_FOR_LEAST_COST,
    )
    bus_costs: list[Annotated[float, Field(ge=1e-3, le=1e6)]] = _buses(
        "Bus costs",
        "Give one cost for each of those buses, or a single one for all of them.",
        when=_FOR_LEAST_COST,
    )
    channels: int | None = option(
        None,
        "Current channels",
        "One PMU can measure this many branch currents. If it is empty, there is no limit.",
        when=_FOR_OBSERVABILITY,
        advanced=True,
        ge=0,
        le=1000,
    )
    backup: bool = option(
        False,
        "Backup set",
        "A second set of PMUs is placed at other buses. It makes the network observable without "
        "the first set.",
        when=_FOR_OBSERVABILITY,
        advanced=True,
    )
    criterion: Literal["expected", "mape"] = option(
        "expected",
        "Error criterion",
        "expected: The error is computed from the covariance of the estimate. mape: The error is "
        "the mean absolute percentage error over simulated measurements. This is much slower.",
        when=_FOR_ACCURACY,
        advanced=True,
    )
    estimator: Literal["mixed", "sequential"] = option(
        "mixed",
        "Estimator",
        "mixed: All measurements are used at once. sequential: The phasor measurements are added "
        "in a second step.",
        when=_FOR_DRAWS,
        advanced=True,
    )
    draws: int = option(
        20,
        "Draws",
        "The error is averaged over this many simulated sets of measurements.",
        when=_FOR_DRAWS,
        advanced=True,
        ge=1,
        le=1000,
    )
    seed: int = option(
        0,
        "Seed",
        "The same seed gives the same simulated measurements.",
        when=_FOR_DRAWS,
        advanced=True,
        ge=0,
        lt=2**63,
    )
    compare_channel_sets: bool = option(
        False,
        "Compare what PMUs read",
        "The error curves are also computed for the other three choices of what a PMU reads.",
        when=_FOR_ACCURACY,
        advanced=True,
    )
    least_share: float = option(
        1e-6,
        "Minimum residual sensitivity",
        "At least this fraction of a measurement's error must appear in its residual, even when "
        "any one network parameter is estimated with the state.",
        when=_FOR_IDENTIFIABILITY,
        advanced=True,
        ge=1e-7,
        le=0.1,
    )
    zero_parameters: bool = option(
        False,
        "Include parameters that are zero",
        "A resistance or a line charging susceptance that is 0 in the network file may also be "
        "wrong.",
        when=_FOR_IDENTIFIABILITY,
        advanced=True,
    )
    pmu_magnitude_sigma: float = MeterPlan.model_fields["pmu_magnitude_sigma"]  # type: ignore[assignment]
    pmu_angle_sigma: float = MeterPlan.model_fields["pmu_angle_sigma"]  # type: ignore[assignment]
    time_limit: float = option(
        60.0,
        "Time limit",
        "After this time the search stops, and the best placement so far is completed and "
        "checked. For the goal identifiability, that last step may add 50% to the time, or 30 s.",
        unit="s",
        advanced=True,
        gt=0,
        le=3600,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        buses, costs = len(self.costed_buses), len(self.bus_costs)
        if costs != buses and not (costs == 1 and buses):
            raise ValueError(
                "bus_costs needs one entry for each of costed_buses, or one for them all"
            )
        if len(set(self.costed_buses)) < buses:
            raise ValueError("costed_buses names a bus twice")
        if both := sorted(set(self.required) & set(self.forbidden)):
            raise ValueError(f"required and forbidden both name {named('bus', both)}")
        if self.goal != "accuracy" and self.channel_set in ("magnitude", "angle"):
            raise ValueError(f"the goal {self.goal} needs the channel_set voltage or currents")
        if self.goal == "accuracy" and len(set(self.required)) > self.budget:
            raise ValueError(f"a budget of {self.budget} does not cover the required buses")
        return self

    @property
    def through_losses(self) -> str:
        """The end of a sentence on what is observable."""
        losses = ["PMU"] * (self.redundancy == 2) + ["line"] * self.line_loss
        return f" after the loss of any one {' or '.join(losses)}" if losses else ""
