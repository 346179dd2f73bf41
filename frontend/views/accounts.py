"""Getting in, passwords and API tokens."""

from typing import Any, cast
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView, PasswordResetConfirmView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from estimation import InputError
from frontend.forms.accounts import (
    FirstAccountForm,
    NewPasswordForm,
    PasswordChangeForm,
    SignUpForm,
    TokenForm,
)
from frontend.views.common import Request
from sestudio.teams import access, accounts, members
from sestudio.teams.models import User

_BACKEND = "django.contrib.auth.backends.ModelBackend"


class Login(LoginView):
    template_name = "frontend/accounts/login.html"
    redirect_authenticated_user = True

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(
            no_accounts=accounts.needs_first_account(), may_sign_up=settings.SIGN_UP, **context
        )


class Reset(PasswordResetConfirmView):
    template_name = "frontend/accounts/reset_password.html"
    form_class = NewPasswordForm  # type: ignore[assignment]
    post_reset_login = True
    post_reset_login_backend = _BACKEND
    success_url = reverse_lazy("home")


@login_not_required
def welcome(request: HttpRequest, key: str) -> HttpResponse:
    if not accounts.is_welcome(key):
        return render(request, "frontend/accounts/welcome.html", status=404)
    form = FirstAccountForm.of(request)
    if form.is_valid():
        login(request, form.save(), _BACKEND)
        return redirect("home")
    return render(request, "frontend/accounts/welcome.html", {"form": form})


@login_not_required
def sign_up(request: HttpRequest) -> HttpResponse:
    if not settings.SIGN_UP:
        return render(request, "frontend/accounts/sign_up.html", status=404)
    form = SignUpForm.of(request)
    if form.is_valid():
        _enter(request, form.save())
        return redirect("home")
    return render(request, "frontend/accounts/sign_up.html", {"form": form})


@login_not_required
def join(request: HttpRequest, key: str) -> HttpResponse:
    """An invitation also lets someone without an account make one, even if sign-up is closed."""
    invitation = members.find_invitation(key)
    if invitation is None:
        return render(request, "frontend/accounts/join.html", status=404)
    form = None if request.user.is_authenticated else SignUpForm.of(request)
    if request.method != "POST" or (form and not form.is_valid()):
        return render(
            request, "frontend/accounts/join.html", {"invitation": invitation, "form": form}
        )
    try:
        with transaction.atomic():
            user = form.save() if form else cast(User, request.user)
            team = members.accept(user, key)
    except InputError:
        return render(request, "frontend/accounts/join.html", status=404)
    if form:
        _enter(request, user)
    return redirect("team", team.pk)


def _enter(request: HttpRequest, user: User) -> None:
    access.personal_team(user)
    login(request, user, _BACKEND)


@require_safe
def account(request: Request) -> HttpResponse:
    return _account_page(request)


@require_POST
def change_password(request: Request) -> HttpResponse:
    form = PasswordChangeForm.of(request, asker=request, user=request.user)
    if not form.is_valid():
        return _account_page(request, password_form=form)
    request.user = form.save()
    update_session_auth_hash(request, request.user)
    messages.success(request, "Your password is changed, and your other browsers are logged out.")
    return redirect("account")


@require_POST
@never_cache
def create_token(request: Request) -> HttpResponse:
    form = TokenForm.of(request)
    if not form.is_valid():
        return _account_page(request, token_form=form)
    _, secret = accounts.create_token(request.user, **form.cleaned_data)
    return _account_page(request, secret=secret)


@require_POST
def revoke_token(request: Request, pk: UUID) -> HttpResponse:
    get_object_or_404(request.user.tokens, pk=pk).delete()
    messages.success(request, "The token is revoked.")
    return redirect("account")


def _account_page(request: Request, **changes: Any) -> HttpResponse:
    context = {
        "tokens": request.user.tokens.all(),
        "token_form": TokenForm(),
        "password_form": PasswordChangeForm(request),
    }
    return render(request, "frontend/accounts/account.html", context | changes)
