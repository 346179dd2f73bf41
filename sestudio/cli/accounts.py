"""The commands that manage accounts. Models can be imported only once Django has started."""

import getpass
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import ValidationError

from estimation import InputError, Problem
from sestudio.cli.installation import open_installation


def token(given: Namespace) -> None:
    open_installation()
    from sestudio.teams.accounts import create_token, find_or_create_user
    from sestudio.teams.models import MAX_TOKEN_DAYS, TOKEN_DAYS, Token

    days = TOKEN_DAYS if given.days is None else given.days
    if not 1 <= days <= MAX_TOKEN_DAYS:
        raise InputError(Problem("--days", f"it must be from 1 to {MAX_TOKEN_DAYS}"))
    with _refusing("--name"):
        Token._meta.get_field("name").clean(given.name, None)
    with _refusing("USERNAME"):
        user = find_or_create_user(given.username)
    print(create_token(user, given.name, days, given.read_only)[1])


def reset_link(given: Namespace) -> None:
    open_installation()
    from sestudio.teams.accounts import existing_user, reset_path

    print(given.address.rstrip("/") + reset_path(existing_user(given.username)))


def password(given: Namespace) -> None:
    open_installation()
    from django.contrib.auth.password_validation import validate_password

    from sestudio.teams.accounts import set_password
    from sestudio.teams.models import User

    secret = _ask_password()
    with _refusing("password"):
        validate_password(secret, User(username=given.username))
    with _refusing("USERNAME"):
        set_password(given.username, secret)
    print(f"The password of {given.username} is set.")


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    secret = getpass.getpass("Password: ")
    if getpass.getpass("Again: ") != secret:
        raise InputError(Problem("password", "the two entries differ"))
    return secret


@contextmanager
def _refusing(place: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise InputError(Problem(place, message) for message in error.messages) from None
