"""A form made from an options model. The model alone decides what is valid."""

from collections.abc import Mapping
from typing import Any

from django import forms

from estimation import InputError
from estimation.options import Options
from frontend.forms.base import InputForm
from sestudio.option_specs import OptionSpec, as_text, option_specs

_PREFIX = "option_"


class OptionsForm(InputForm):
    def __init__(
        self, model: type[Options], values: Mapping[str, Any] | None = None, **arguments: Any
    ) -> None:
        super().__init__(**arguments)
        self.specs = {_PREFIX + name: spec for name, spec in option_specs(model).items()}
        for key, spec in self.specs.items():
            self.fields[key] = _field(spec, (values or {}).get(spec.name, spec.default))

    def main_options(self) -> list[forms.BoundField]:
        return [self[key] for key, spec in self.specs.items() if not spec.advanced]

    def advanced_options(self) -> list[forms.BoundField]:
        return [self[key] for key, spec in self.specs.items() if spec.advanced]

    def shows_advanced(self) -> bool:
        """An error, or a value that is not the default, must not be hidden in the fold."""
        return any(
            self.errors.get(key) or _typed(self[key].value()) != as_text(spec.default)
            for key, spec in self.specs.items()
            if spec.advanced
        )

    def options(self) -> dict[str, Any]:
        return {
            spec.name: spec.read(_typed(self.cleaned_data[key])) for key, spec in self.specs.items()
        }

    def refuse(self, error: InputError) -> None:
        self.problems = [p for p in error.problems if f"{_PREFIX}{p.column}" not in self.specs]
        for problem in error.problems:
            if (key := f"{_PREFIX}{problem.column}") in self.specs:
                self.add_error(key, f"{problem.cause[:1].upper()}{problem.cause[1:]}.")


def _typed(value: Any) -> str:
    return as_text(value).strip()


def _field(spec: OptionSpec, value: Any) -> forms.Field:
    common: dict[str, Any] = {
        "label": f"{spec.title} ({spec.unit})" if spec.unit else spec.title,
        "help_text": spec.help,
        "required": False,
    }
    choices = [(as_text(choice), as_text(choice)) for choice in spec.choices]
    if spec.type == "boolean" and not (spec.many or spec.optional):
        return forms.BooleanField(initial=value, **common)
    if spec.type == "choice" and spec.many:
        ticked = [as_text(item) for item in value or ()]
        widget = forms.CheckboxSelectMultiple
        return forms.MultipleChoiceField(choices=choices, initial=ticked, widget=widget, **common)
    if spec.type == "choice":
        blank = [("", "not set")] if spec.optional else []
        return forms.ChoiceField(choices=[*blank, *choices], initial=as_text(value), **common)
    if spec.many:
        common["help_text"] += " Separate them with commas."
    elif spec.choices or spec.type == "boolean":
        common["help_text"] += f" Takes {spec.accepts}."
    return forms.CharField(initial=as_text(value), **common)
