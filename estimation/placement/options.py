"""The options of a placement."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from estimation.measurements.plan import MeterPlan
from estimation.options import Options, option
from estimation.wording import named

ChannelSet = Literal["magnitude", "angle", "voltage", "currents"]

_OF_OBSERVABILITY = ("redundancy", "line_loss", "channels", "backup")
_OF_COST = ("costed_buses", "bus_costs")
_OF_DRAWS = ("estimator", "draws", "seed")
_OF_ACCURACY = ("budget", "criterion", "compare_channel_sets", *_OF_DRAWS)
_OF_IDENTIFIABILITY = ("least_share", "zero_parameters")


def _buses(title: str, help: str) -> Any:
    return option([], title, help, advanced=True)


class PlacementOptions(Options):
    goal: Literal["observability", "accuracy", "identifiability"] = option(
        "observability",
        "Goal",
        "observability: the fewest PMUs that determine every voltage. "
        "accuracy: the least error for a budget. "
        "identifiability: the fewest that let errors be found and told apart.",
    )
    zero_injection: Literal["declared", "auto"] = option(
        "declared",
        "Zero injections",
        "declared: only those in the measurement set. "
        "auto: also each bus with no load or generator.",
    )
    channel_set: ChannelSet = option(
        "currents",
        "What a PMU reads",
        "currents: the voltage phasor and the branch currents. voltage: that phasor alone. "
        "magnitude, angle: half of it, for accuracy only.",
    )
    redundancy: Literal[1, 2] = option(
        1, "Redundancy", "For observability: 2 survives the loss of any one PMU."
    )
    line_loss: bool = option(
        False, "Survive a line's loss", "For observability: any one line or transformer may open."
    )
    budget: int = option(5, "Budget", "For accuracy: how many PMUs to add.", ge=1, le=10_000)
    existing_pmus: list[int] = _buses(
        "Existing PMUs",
        "Ids of the buses that have a PMU which the measurement set lacks. It reads every current.",
    )
    required: list[int] = _buses("Required buses", "Ids of the buses that must get a PMU.")
    forbidden: list[int] = _buses("Forbidden buses", "Ids of the buses that may not get one.")
    costed_buses: list[int] = _buses(
        "Buses with their own cost", "Ids of the buses where a PMU does not cost 1."
    )
    bus_costs: list[Annotated[float, Field(ge=1e-3, le=1e6)]] = _buses(
        "Bus costs", "The cost at each of those buses, or one for them all."
    )
    channels: int | None = option(
        None,
        "Current channels",
        "For observability: how many branch currents one PMU can read. Empty means all.",
        advanced=True,
        ge=0,
        le=1000,
    )
    backup: bool = option(
        False,
        "Backup set",
        "For observability: also a second set, at other buses, that needs none of the first.",
        advanced=True,
    )
    criterion: Literal["expected", "mape"] = option(
        "expected",
        "Error criterion",
        "For accuracy. expected: from the estimate's covariance. "
        "mape: the mean absolute percentage error over simulated draws, which is far slower.",
        advanced=True,
    )
    estimator: Literal["mixed", "sequential"] = option(
        "mixed",
        "Estimator",
        "For mape. mixed: all measurements at once. sequential: the phasors in a second step.",
        advanced=True,
    )
    draws: int = option(
        20, "Draws", "For mape: how many sets of readings.", advanced=True, ge=1, le=1000
    )
    seed: int = option(
        0, "Seed", "For mape: the same seed gives the same draws.", advanced=True, ge=0, lt=2**63
    )
    compare_channel_sets: bool = option(
        False,
        "Compare what PMUs read",
        "For accuracy: also find the curves of the other three channel sets.",
        advanced=True,
    )
    least_share: float = option(
        1e-6,
        "Least residual share",
        "For identifiability: the share of a meter's error that must stay in its residual, "
        "even when any one parameter is free to absorb it.",
        advanced=True,
        ge=1e-7,
        le=0.1,
    )
    zero_parameters: bool = option(
        False,
        "Doubt parameters of zero",
        "For identifiability: an r or b that the network gives as 0 may be wrong too.",
        advanced=True,
    )
    pmu_magnitude_sigma: float = MeterPlan.model_fields["pmu_magnitude_sigma"]  # type: ignore[assignment]
    pmu_angle_sigma: float = MeterPlan.model_fields["pmu_angle_sigma"]  # type: ignore[assignment]
    time_limit: float = option(
        60.0,
        "Time limit",
        "After this the search for a better placement stops, and the best is finished and checked. "
        "For identifiability that may take half as long again, or 30 s.",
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
        return f" through the loss of any one {' or '.join(losses)}" if losses else ""

    @classmethod
    def unused(cls, values: Mapping[str, Any]) -> tuple[str, ...]:
        return {
            "observability": _OF_ACCURACY + _OF_IDENTIFIABILITY,
            "accuracy": _OF_OBSERVABILITY + _OF_COST + _OF_IDENTIFIABILITY,
            "identifiability": _OF_OBSERVABILITY + _OF_ACCURACY,
        }[values["goal"]] + (_OF_DRAWS if values["criterion"] == "expected" else ())

    def without_effect(self) -> list[str]:
        """The unused options that were changed all the same."""
        unused = self.unused(self.model_dump())
        return [name for name in self.model_dump(exclude_defaults=True) if name in unused]
