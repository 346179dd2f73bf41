from typing import Any

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from frontend.forms.accounts import FirstAccountForm
from sestudio.teams import accounts


class Login(LoginView):
    template_name = "frontend/login.html"
    redirect_authenticated_user = True

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(no_accounts=accounts.needs_first_account(), **context)


@login_not_required
def welcome(request: HttpRequest, key: str) -> HttpResponse:
    if not accounts.is_welcome(key):
        return render(request, "frontend/welcome.html", status=404)
    form = FirstAccountForm(request.POST or None)
    if form.is_valid():
        given = form.cleaned_data
        login(request, accounts.set_password(given["username"], given["password"]))
        return redirect("home")
    return render(request, "frontend/welcome.html", {"form": form})
