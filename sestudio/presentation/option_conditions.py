"""When an option has any effect, so that forms and results can leave it out when it has none."""

from collections.abc import Callable, Mapping
from functools import cache
from itertools import product
from typing import Any

from estimation.estimators.method import Method, StartsAnywhere
from estimation.estimators.methods.registry import METHODS
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.plan import MeterLayout
from estimation.network.uncertainty import UncertaintyOptions
from estimation.options import Options
from estimation.placement.options import PlacementOptions
from estimation.studies.simulation.options import MeterOptions
from sestudio.presentation.option_specs import as_text, option_specs

# For each of some other options, the texts of which it must have one. "" is no value.
Condition = dict[str, list[str]]

# It is no option, but a condition may name it.
MEASUREMENT_SET = "measurement_set"


def applies(options: type[Options], name: str, values: Mapping[str, Any]) -> bool:
    """`values` may be as they are typed. One that is missing rules nothing out."""
    return all(
        other not in values or set(texts) & set(as_text(values[other]).strip().split(","))
        for other, texts in conditions(options).get(name, {}).items()
    )


@cache
def conditions(options: type[Options]) -> dict[str, Condition]:
    """An option that is not listed always applies."""
    names, rules = options.model_fields, list[tuple[str, Condition]]()
    if issubclass(options, EstimatorOptions):
        rules += _of_methods("methods" if "methods" in names else "method")
    if issubclass(options, PlacementOptions):
        rules += _of_goals()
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


def _of_goals() -> list[tuple[str, Condition]]:
    """The engine knows these, because it warns of an option that it was given in vain."""
    specs = option_specs(PlacementOptions)
    choices = {name: specs[name].choices for name in ("goal", "criterion")}
    cases = [dict(zip(choices, texts, strict=True)) for texts in product(*choices.values())]
    rules = []
    for option in specs:
        using = [case for case in cases if option not in PlacementOptions.unused(case)]
        needed = {name: sorted({case[name] for case in using}) for name in choices}
        when = {name: texts for name, texts in needed.items() if len(texts) < len(choices[name])}
        if when:
            rules.append((option, when))
    return rules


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
