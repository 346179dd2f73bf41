"""Creating accounts, and the secrets that stand for them."""

import hashlib
import secrets
from datetime import timedelta

from axes.utils import reset as forget_failed_logins
from django.contrib.auth import authenticate
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX, make_password
from django.contrib.auth.tokens import default_token_generator
from django.core import signing
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from estimation import InputError, Problem
from sestudio.teams.access import personal_team
from sestudio.teams.models import TOKEN_DAYS, Token, User, in_days

_WELCOME_SALT = "sestudio.welcome"
_WELCOME_LIFE = timedelta(days=1)
# Recording every use of a token would make every read a write.
_USE_PRECISION = timedelta(minutes=5)


def find_or_create_user(username: str) -> User:
    """A new user has no password. Raises `ValidationError` for a name that cannot be used."""
    username = User._meta.get_field("username").clean(User.normalize_username(username), None)
    user, _ = User.objects.get_or_create(
        username=username, defaults={"password": make_password(None)}
    )
    personal_team(user)
    return user


def existing_user(username: str) -> User:
    if user := User.objects.filter(username=username, is_active=True).first():
        return user
    raise InputError(Problem(username, "there is no such user"))


def set_password(username: str, password: str) -> User:
    """Creates the user if new."""
    user = find_or_create_user(username)
    user.set_password(password)
    user.save(update_fields=["password"])
    forget_failed_logins(username=user.username)
    return user


def confirms_password(request: HttpRequest, user: User, password: str) -> bool:
    """Wrong guesses count towards the same limit as failed logins."""
    return authenticate(request, username=user.username, password=password) is not None


def reset_path(user: User) -> str:
    """The path of a page that sets the user's password once."""
    who = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("reset-password", args=[who, default_token_generator.make_token(user)])


def create_token(
    user: User, name: str = "", days: int = TOKEN_DAYS, read_only: bool = False
) -> tuple[Token, str]:
    """A new token and its secret, which cannot be had again."""
    secret = f"ses_{secrets.token_hex(24)}"
    token = Token.objects.create(
        user=user, digest=digest(secret), name=name, expires_at=in_days(days), read_only=read_only
    )
    return token, secret


def find_token(secret: str) -> Token | None:
    """It may have expired."""
    tokens = Token.objects.select_related("user")
    return tokens.filter(digest=digest(secret), user__is_active=True).first()


def record_use(token: Token) -> None:
    now = timezone.now()
    if token.last_used_at is None or now - token.last_used_at > _USE_PRECISION:
        Token.objects.filter(pk=token.pk).update(last_used_at=now)


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def needs_first_account() -> bool:
    """Whether nobody can log in yet. A user who has only an API token cannot."""
    return not User.objects.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX).exists()


def welcome_key() -> str:
    """The secret in the link that creates the first account."""
    return signing.dumps("first", salt=_WELCOME_SALT).replace(":", ".")


def is_welcome(key: str) -> bool:
    try:
        signing.loads(key.replace(".", ":"), salt=_WELCOME_SALT, max_age=_WELCOME_LIFE)
    except signing.BadSignature:
        return False
    return needs_first_account()
