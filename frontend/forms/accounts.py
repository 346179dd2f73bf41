from typing import Any

from django import forms
from django.contrib.auth.forms import UsernameField
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest

from frontend.forms.base import InputForm, days_field
from sestudio.teams import accounts
from sestudio.teams.models import TOKEN_DAYS, User


def _password_field(label: str, help_text: str = "") -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, help_text=help_text, strip=False, widget=widget)


class NewPasswordForm(InputForm):
    password = _password_field("New password", "At least 8 characters, and not a common one.")
    again = _password_field("Repeat it")

    def __init__(self, user: User | None = None, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.user = user

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if "password" in given:
            if given["password"] != given.get("again", given["password"]):
                self.add_error("again", "The two passwords differ.")
            user = self.user or User(username=given.get("username", ""))
            try:
                validate_password(given["password"], user)
            except forms.ValidationError as error:
                self.add_error("password", error)
        return given

    def save(self) -> User:
        name = self.user.username if self.user else self.cleaned_data["username"]
        return accounts.set_password(name, self.cleaned_data["password"])


class PasswordChangeForm(NewPasswordForm):
    field_order = ("current",)
    current = forms.CharField(
        label="Current password",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, asker: HttpRequest, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.request = asker

    def clean_current(self) -> None:
        assert self.user
        if not accounts.confirms_password(self.request, self.user, self.cleaned_data["current"]):
            raise forms.ValidationError("That is not your password.")


class FirstAccountForm(NewPasswordForm):
    """The name may be that of a user who so far has only an API token."""

    field_order = ("username",)
    username = UsernameField(
        max_length=150,
        validators=[User.username_validator],
        widget=forms.TextInput({"autofocus": True}),
    )
    password = _password_field("Password", "At least 8 characters, and not a common one.")


class SignUpForm(FirstAccountForm):
    def clean_username(self) -> str:
        name: str = self.cleaned_data["username"]
        if User.objects.filter(username__iexact=name).exists():
            raise forms.ValidationError("That name is taken.")
        return name

    def save(self) -> User:
        """Never touches an account that exists, even one made since the name was checked."""
        given = self.cleaned_data
        return User.objects.create_user(given["username"], password=given["password"])


class TokenForm(InputForm):
    name = forms.CharField(max_length=100, help_text="What it is for.")
    days = days_field([7, 30, TOKEN_DAYS, 365], TOKEN_DAYS)
    read_only = forms.BooleanField(
        label="Read-only",
        required=False,
        help_text="It can read all that you can, and change nothing.",
    )
