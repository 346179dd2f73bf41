"""Summaries and options as labelled values, for pages and the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from estimation.options import Options, applies, as_text
from estimation.studies.report import Scalar
from estimation.studies.summary_labels import SUMMARY_LABELS
from sestudio.presentation.option_specs import option_specs
from sestudio.presentation.tables import show

_SENTENCES = ("verdict", "outcome", "next_step")


class Fact(NamedTuple):
    label: str
    text: str
    unit: str = ""


def summary_facts(summary: Mapping[str, Scalar]) -> dict[str, Fact]:
    """In the order of the labels, because PostgreSQL does not keep that of a JSON object."""
    facts = {}
    for key in {**SUMMARY_LABELS, **summary}:
        if key not in _SENTENCES and summary.get(key) not in (None, ""):
            label, unit, style = SUMMARY_LABELS.get(
                key, (key.replace("_", " ").capitalize(), "", "")
            )
            value = summary[key]
            text = format(value, style) if type(value) is int else show(value, style)
            facts[key] = Fact(label, text, unit)
    return facts


def option_facts(options: type[Options], values: Mapping[str, Any]) -> list[Fact]:
    """Those that had any effect."""
    return [
        Fact(spec.title, _option_text(values[name]), spec.unit if as_text(values[name]) else "")
        for name, spec in option_specs(options).items()
        if name in values and applies(options, name, values)
    ]


def sorted_options(
    options: type[Options], values: Mapping[str, Any]
) -> tuple[list[Fact], list[Fact]]:
    """The options that mattered, being changed or basic, and the others."""
    specs = option_specs(options)
    others = [
        specs[name].title
        for name, value in values.items()
        if name in specs
        and as_text(value) == as_text(specs[name].default)
        and (specs[name].advanced or not as_text(value))
    ]
    facts = option_facts(options, values)
    return [f for f in facts if f.label not in others], [f for f in facts if f.label in others]


def _option_text(value: Any) -> str:
    return (
        show(value) if isinstance(value, bool) else as_text(value).replace(",", ", ") or "not set"
    )


def further_warnings(summary: Mapping[str, Scalar] | None, warnings: Sequence[str]) -> list[str]:
    """Without those that only repeat the verdict and the next step, which are shown above them."""
    said = " ".join(str((summary or {}).get(key, "")) for key in ("verdict", "next_step")).lower()
    return [warning for warning in warnings if warning.lower() not in said]
