from typing import Any

from django import forms
from django.contrib.auth.forms import UsernameField
from django.contrib.auth.password_validation import validate_password

from sestudio.teams.models import User


def _password_field(label: str, help_text: str = "") -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, help_text=help_text, strip=False, widget=widget)


class FirstAccountForm(forms.Form):
    """The name may be that of a user who so far has only an API token."""

    username = UsernameField(
        max_length=150,
        validators=[User.username_validator],
        widget=forms.TextInput({"autofocus": True}),
    )
    password = _password_field("Password", "At least 8 characters, and not a common one.")
    again = _password_field("Repeat it")

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if "password" in given:
            if given["password"] != given.get("again", given["password"]):
                self.add_error("again", "The two passwords differ.")
            try:
                validate_password(given["password"], User(username=given.get("username", "")))
            except forms.ValidationError as error:
                self.add_error("password", error)
        return given
