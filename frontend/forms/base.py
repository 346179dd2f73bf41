from collections.abc import Sequence
from typing import Any, Self

from django import forms
from django.http import HttpRequest

from estimation import InputError, Problem
from estimation.wording import counted
from sestudio.cases.models import NAME_LENGTH


def name_field(otherwise: str) -> forms.CharField:
    return forms.CharField(
        max_length=NAME_LENGTH,
        required=False,
        help_text=f"Optional. Without one, it is named after {otherwise}.",
    )


def days_field(choices: Sequence[int], initial: int) -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label="Expires after",
        choices=[(days, counted(days, "day")) for days in choices],
        coerce=int,
        initial=initial,
    )


class InputForm(forms.Form):
    """A form whose input the engine may still refuse."""

    problems: Sequence[Problem] = ()

    @classmethod
    def of(cls, request: HttpRequest, **arguments: Any) -> Self:
        if request.method == "POST":
            return cls(data=request.POST, files=request.FILES, **arguments)
        return cls(**arguments)

    def refuse(self, error: InputError) -> None:
        self.problems = error.problems
