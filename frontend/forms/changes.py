"""The form for one element's change. The engine's model alone decides what is valid."""

from typing import Any

from django import forms

from estimation import InputError
from estimation.options import as_text
from estimation.studies.changes.models import element_name
from frontend.forms.base import InputForm, name_field
from frontend.what_if.draft import Entry


class ChangeForm(InputForm):
    """It starts from the element's values. An emptied field goes back to the stored one."""

    def __init__(self, entry: Entry, data: Any = None) -> None:
        element = entry.element
        self.entry, self._shown = entry, {n: _shown(v) for n, v in entry.settings.items()}
        if data is not None:
            data = {name: data.get(name, text) for name, text in self._shown.items()}
        super().__init__(data=data, initial=self._shown, auto_id="change-%s")
        for spec in element.specs:
            unit = element.unit_of(spec.name)
            label = f"{spec.title} ({unit})" if unit else spec.title
            field = forms.CharField(label=label, help_text=spec.help, required=False)
            if spec.choices or spec.type == "boolean":
                choices = [(as_text(value), text) for value, text in element.wording.items()]
                field.widget = forms.Select(choices=choices)
            self.fields[spec.name] = field
        if data is None:
            next(iter(self.fields.values())).widget.attrs["autofocus"] = True

    def settings(self) -> dict[str, Any]:
        """What was not retyped keeps all its digits."""
        return {
            name: self.entry.settings[name] if text == self._shown[name] else text or None
            for name, text in self.cleaned_data.items()
        }

    def refuse(self, error: InputError) -> None:
        element = self.entry.element
        name = f"({element_name(element.kind, element.address['id'])})"
        for problem in error.problems:
            own = name in problem.place
            text = problem.cause if own else str(problem)
            field = problem.column if own and problem.column in self.fields else None
            self.add_error(field, f"{text[:1].upper()}{text[1:]}.")
            if field:
                self.fields[field].widget.attrs["autofocus"] = True


class SavingForm(InputForm):
    name = name_field("the original case")


def _shown(value: Any) -> str:
    return format(value, ".10g") if isinstance(value, float) else as_text(value)
