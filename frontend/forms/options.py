"""A form made from an options model. The model alone decides what is valid."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.html import format_html, format_html_join

from estimation import InputError
from estimation.estimators.methods.registry import METHODS
from estimation.network.uncertainty import UncertaintyOptions
from estimation.options import MEASUREMENT_SET, Options, applies, as_text
from estimation.studies.simulation.options import MeterOptions
from frontend.forms.base import InputForm
from sestudio.presentation.option_specs import OptionSpec, conditions, option_specs

_PREFIX = "option_"
_MORE = "More options"
# The advanced options that belong together have a fold of their own.
_FOLDS: dict[type[Options], str] = {
    UncertaintyOptions: "Uncertainty of each parameter",
    MeterOptions: "Meter plan",
}


@dataclass(frozen=True)
class Option:
    """`when` is the JSON of the condition under which it `applies`, by the names of fields."""

    field: forms.BoundField
    default: str
    changed: bool
    when: str
    applies: bool


@dataclass(frozen=True)
class Fold:
    title: str
    options: list[Option]

    @property
    def is_open(self) -> bool:
        """An error, or a value that is not the default, must not be hidden."""
        return any(one.field.errors or (one.applies and one.changed) for one in self.options)

    @property
    def applies(self) -> bool:
        return any(one.applies for one in self.options)


class OptionsForm(InputForm):
    """An option that does not apply is hidden and takes its default, as does an empty one."""

    def __init__(
        self, model: type[Options], values: Mapping[str, Any] | None = None, **arguments: Any
    ) -> None:
        super().__init__(**arguments)
        self.model, self.specs, self.conditions = model, option_specs(model), conditions(model)
        for name, spec in self.specs.items():
            self.fields[_key(name)] = _field(spec, (values or {}).get(name, spec.default))

    def main_options(self) -> list[Option]:
        return [self._option(spec) for spec in self.specs.values() if not spec.advanced]

    def folds(self) -> list[Fold]:
        folds: dict[str, list[Option]] = {_MORE: []}
        title_of = {
            name: title
            for part, title in _FOLDS.items()
            if issubclass(self.model, part)
            for name in part.model_fields
        }
        for spec in (spec for spec in self.specs.values() if spec.advanced):
            folds.setdefault(title_of.get(spec.name, _MORE), []).append(self._option(spec))
        return [Fold(title, options) for title, options in folds.items() if options]

    def options(self) -> dict[str, Any]:
        typed = {name: _typed(self.cleaned_data[_key(name)]) for name in self.specs}
        return {
            name: spec.read(typed[name])
            for name, spec in self.specs.items()
            if self._applies(name) and (typed[name] or not spec.needs_value)
        }

    def refuse(self, error: InputError) -> None:
        self.problems = [p for p in error.problems if p.column not in self.specs]
        for problem in error.problems:
            if problem.column in self.specs:
                cause = f"{problem.cause[:1].upper()}{problem.cause[1:]}."
                self.add_error(_key(problem.column), cause)

    def _option(self, spec: OptionSpec) -> Option:
        field, default = self[_key(spec.name)], as_text(spec.default)
        typed = _typed(field.value())
        changed = typed != default and bool(typed or not spec.needs_value)
        if field.errors:
            return Option(field, default, changed, "", True)
        when = {_key(name): texts for name, texts in self.conditions.get(spec.name, {}).items()}
        return Option(
            field, default, changed, json.dumps(when) if when else "", self._applies(spec.name)
        )

    def _applies(self, name: str) -> bool:
        others = [other for other in self.conditions.get(name, {}) if _key(other) in self.fields]
        return applies(self.model, name, {other: self[_key(other)].value() for other in others})


def _key(name: str) -> str:
    return name if name == MEASUREMENT_SET else _PREFIX + name


def _typed(value: Any) -> str:
    return as_text(value).strip()


def _field(spec: OptionSpec, value: Any) -> forms.Field:
    common: dict[str, Any] = {
        "label": f"{spec.title} ({spec.unit})" if spec.unit else spec.title,
        "help_text": _help(spec),
        "required": False,
    }
    choices = [(text, _label(spec, text)) for text in map(as_text, spec.choices)]
    if spec.type == "boolean" and spec.needs_value:
        return forms.BooleanField(initial=value, **common)
    if spec.type == "choice" and spec.many:
        ticked = [as_text(item) for item in value or ()]
        # A browser sends them in the page's order, and the order of the value matters.
        choices.sort(key=lambda choice: [*ticked, choice[0]].index(choice[0]))
        widget = forms.CheckboxSelectMultiple
        return forms.MultipleChoiceField(choices=choices, initial=ticked, widget=widget, **common)
    if spec.type == "choice":
        blank = [("", "not set")] if spec.optional else []
        return forms.ChoiceField(choices=[*blank, *choices], initial=as_text(value), **common)
    box = forms.TextInput(
        {"placeholder": as_text(spec.default) if spec.needs_value else "not set"}
        | {"autocomplete": "off", "spellcheck": "false"}
    )
    return forms.CharField(initial=as_text(value), widget=box, **common)


def _help(spec: OptionSpec) -> str:
    """A sentence that begins with a choice and a colon gets a line of its own."""
    lead, pieces = spec.help, list[str]()
    if spec.choices:
        choice = "|".join(re.escape(as_text(one)) for one in spec.choices)
        start = rf"(?:^|(?<=\.) )((?:{choice})(?:(?:,| to) (?:{choice}))*): "
        lead, *pieces = re.split(start, lead)
    if spec.type != "choice" and spec.many:
        lead += " Separate the items with commas."
    elif (
        spec.type != "choice"
        and not pieces
        and (spec.choices or (spec.type == "boolean" and spec.optional))
    ):
        lead += f" It takes {spec.accepts}."
    lines = zip(pieces[::2], pieces[1::2], strict=True)
    return format_html("{}{}", lead, format_html_join("", "<span><b>{}:</b> {} </span>", lines))


def _label(spec: OptionSpec, choice: str) -> str:
    if spec.name in ("method", "methods") and choice in METHODS:
        return f"{choice}: {METHODS[choice].summary}"
    return choice
