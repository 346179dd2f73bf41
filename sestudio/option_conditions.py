"""When an option has any effect, so that a form can leave it out when it has none."""

from collections.abc import Callable, Collection, Mapping
from functools import cache

from estimation.estimators.method import Method, StartsAnywhere
from estimation.estimators.methods.registry import METHODS
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.plan import MeterLayout
from estimation.network.uncertainty import UncertaintyOptions
from estimation.options import Options
from estimation.placement.options import PlacementOptions
from estimation.studies.simulation.options import MeterOptions

# For each of some other options, the texts of which it must have one. "" is no value.
Condition = dict[str, list[str]]

# It is no option, but a condition may name it.
MEASUREMENT_SET = "measurement_set"


def holds(condition: Condition, chosen: Mapping[str, Collection[str]]) -> bool:
    """`chosen` has the texts of each option: several, if it is a list of choices."""
    return all(set(texts) & set(chosen[name]) for name, texts in condition.items())


@cache
def conditions(options: type[Options]) -> dict[str, Condition]:
    """An option that is not listed always applies."""
    names, rules = options.model_fields, list[tuple[str, Condition]]()
    if issubclass(options, EstimatorOptions):
        rules += _of_methods("methods" if "methods" in names else "method")
    if issubclass(options, PlacementOptions):
        rules += _OF_GOALS
    if issubclass(options, MeterOptions):
        planned = (name for name in MeterLayout.model_fields if not name.startswith("pmu_"))
        rules.append((" ".join(planned), {MEASUREMENT_SET: [""]}))
    if "order" in names:
        rules += [("count order", {"buses": [""]}), ("seed", {"order": ["random"], "buses": [""]})]
    rules += [
        ("pseudo_sigma", {"pseudo_measurements": ["needed", "all"]}),
        ("memory", {"method": ["kalman"]}),
    ]
    return {name: when for some, when in rules for name in some.split() if name in names}


_OF_GOALS: list[tuple[str, Condition]] = [
    ("redundancy line_loss channels backup", {"goal": ["observability"]}),
    ("costed_buses bus_costs", {"goal": ["observability", "identifiability"]}),
    ("budget criterion compare_channel_sets", {"goal": ["accuracy"]}),
    ("estimator draws seed", {"goal": ["accuracy"], "criterion": ["mape"]}),
    ("least_share zero_parameters", {"goal": ["identifiability"]}),
]


def _of_methods(chooser: str) -> list[tuple[str, Condition]]:
    def those(trait: Callable[[type[Method]], bool]) -> Condition:
        return {chooser: [name for name, method in METHODS.items() if trait(method)]}

    return [
        ("areas coordination rounds substations", {chooser: ["multi-area"]}),
        ("huber_threshold", {chooser: ["huber", "lav"]}),  # lav starts from huber's estimate
        ("time_limit", {chooser: ["lav"]}),
        ("second_run", {chooser: ["bilinear"]}),
        ("start", those(lambda method: issubclass(method, StartsAnywhere))),
        ("scaling both_scalings pmu_constraints", those(lambda method: method.scalable)),
        (
            " ".join(UncertaintyOptions.model_fields),
            those(lambda method: method.allows_for_parameters),
        ),
    ]
