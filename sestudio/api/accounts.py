"""The caller's account and tokens."""

from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import Throttled
from rest_framework.mixins import DestroyModelMixin, ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from estimation import InputError, Problem
from sestudio.api.base import Resource, creates
from sestudio.teams import access, accounts
from sestudio.teams.models import MAX_TOKEN_DAYS, TOKEN_DAYS, Token, User


class TokenSerializer(serializers.ModelSerializer):
    class Meta:
        model = Token
        fields: tuple[str, ...] = (
            *("id", "name", "read_only"),
            *("created_at", "expires_at", "last_used_at"),
        )


class NewTokenSerializer(TokenSerializer):
    secret = serializers.CharField(help_text="Given only once.")

    class Meta(TokenSerializer.Meta):
        fields = (*TokenSerializer.Meta.fields, "secret")


class TokenTerms(serializers.Serializer):
    name = serializers.CharField(max_length=100, allow_blank=True, default="")
    days = serializers.IntegerField(min_value=1, max_value=MAX_TOKEN_DAYS, default=TOKEN_DAYS)
    read_only = serializers.BooleanField(default=False)  # type: ignore[assignment]


class AccountSerializer(serializers.Serializer):
    username = serializers.CharField()
    personal_team = serializers.UUIDField()


class PasswordChange(serializers.Serializer):
    old_password = serializers.CharField(trim_whitespace=False)
    new_password = serializers.CharField(trim_whitespace=False)


class Tokens(ListModelMixin, DestroyModelMixin, Resource):
    """The caller's tokens. Deleting one revokes it."""

    model = Token
    serializer_class = TokenSerializer

    def visible(self) -> QuerySet[Any]:
        return self.user.tokens.all()

    @creates(TokenTerms, NewTokenSerializer)
    def create(self, request: Request) -> Response:
        """Make a token. One that is made with another token expires no later than that one."""
        token, secret = accounts.create_token(self.user, **self.given(TokenTerms))
        if isinstance(request.auth, Token) and request.auth.expires_at < token.expires_at:
            token.expires_at = request.auth.expires_at
            token.save(update_fields=["expires_at"])
        return Response(TokenSerializer(token).data | {"secret": secret}, status=201)


class Account(Resource):
    model = User

    @extend_schema(responses=AccountSerializer)
    def show(self, request: Request) -> Response:
        """Who the caller is."""
        team = access.personal_team(self.user)
        return Response({"username": self.user.username, "personal_team": team.pk})

    @creates(PasswordChange, None, status=204)
    def change_password(self, request: Request) -> Response:
        """Change the password. Every browser is logged out; tokens go on working."""
        given = self.given(PasswordChange)
        if not accounts.confirms_password(request, self.user, given["old_password"]):
            if getattr(request, "axes_locked_out", False):
                raise Throttled(detail="There were too many wrong passwords. Try again later.")
            raise InputError(Problem("old_password", "it is not your password"))
        try:
            validate_password(given["new_password"], self.user)
        except ValidationError as error:
            raise InputError(Problem("new_password", cause) for cause in error.messages) from None
        accounts.set_password(self.user.username, given["new_password"])
        return Response(status=204)
