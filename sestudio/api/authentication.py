from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.request import Request

from sestudio.teams.accounts import find_token, record_use
from sestudio.teams.models import Token, User


class BearerAuthentication(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, Token]:
        token = find_token(key)
        if token is None:
            raise AuthenticationFailed("The token is not valid. Make one on the account page.")
        if token.has_expired:
            raise AuthenticationFailed("The token has expired. Make one on the account page.")
        record_use(token)
        return token.user, token


class WithinTokenScope(BasePermission):
    message = "This token is read-only."

    def has_permission(self, request: Request, view: object) -> bool:
        read_only = isinstance(request.auth, Token) and request.auth.read_only
        return request.method in SAFE_METHODS or not read_only


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
