"""Summaries and options as labelled figures, for pages and the terminal."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from estimation.options import Options
from estimation.studies.figures_of_merit import SUMMARY_LABELS
from estimation.studies.report import Scalar
from sestudio.option_specs import as_text, option_specs
from sestudio.tables import show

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
    return [
        Fact(spec.title, _option_text(values[name]), spec.unit if as_text(values[name]) else "")
        for name, spec in option_specs(options).items()
        if name in values and name not in options.unused(values)
    ]


def _option_text(value: Any) -> str:
    return (
        show(value) if isinstance(value, bool) else as_text(value).replace(",", ", ") or "not set"
    )
