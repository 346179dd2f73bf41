"""Creating accounts, and the secrets that stand for them."""

import hashlib
import secrets
from datetime import timedelta

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX, make_password
from django.core import signing

from sestudio.teams.access import personal_team
from sestudio.teams.models import Token, User

_WELCOME_SALT = "sestudio.welcome"
_WELCOME_LIFE = timedelta(days=1)


def find_or_create_user(username: str) -> User:
    """A new user has no password. Raises `ValidationError` for a name that cannot be used."""
    username = User._meta.get_field("username").clean(User.normalize_username(username), None)
    user, _ = User.objects.get_or_create(
        username=username, defaults={"password": make_password(None)}
    )
    personal_team(user)
    return user


def set_password(username: str, password: str) -> User:
    """Creates the user if new."""
    user = find_or_create_user(username)
    user.set_password(password)
    user.save(update_fields=["password"])
    return user


def issue_token(user: User) -> str:
    secret = f"ses_{secrets.token_hex(24)}"
    Token.objects.create(user=user, digest=_digest(secret))
    return secret


def find_token(secret: str) -> Token | None:
    tokens = Token.objects.select_related("user")
    return tokens.filter(digest=_digest(secret), user__is_active=True).first()


def _digest(secret: str) -> str:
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
