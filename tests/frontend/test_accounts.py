from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from sestudio.teams import accounts
from sestudio.teams.models import User
from tests.support.studio import api_of, browser_of, call

pytestmark = pytest.mark.django_db

FORM = {"username": "ada", "password": "three-phase-fault", "again": "three-phase-fault"}
NEW = {"password": "line-to-ground", "again": "line-to-ground"}


@pytest.fixture
def link():
    return reverse("welcome", args=[accounts.welcome_key()])


def test_the_link_creates_one_account_and_logs_it_in(client, link):
    assert "Welcome to sestudio" in client.post(link, FORM, follow=True).text
    assert client.post(link, FORM | {"username": "bob"}).status_code == 404
    assert User.objects.get().memberships.get().role == "owner"


def test_a_made_up_link_creates_nothing(client):
    assert client.post("/welcome/guess/", FORM).status_code == 404
    assert not User.objects.exists()


def test_a_token_does_not_use_up_the_link(client, link):
    user = accounts.find_or_create_user("ada")
    assert "no account yet" in client.get("/login/").text
    client.post(link, FORM)
    assert User.objects.get(pk=user.pk).check_password(FORM["password"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"password": "password", "again": "password"}, "too common"),
        ({"again": "something else"}, "differ"),
        ({"username": "a b"}, "valid username"),
    ],
)
def test_a_poor_choice_is_explained(client, link, change, message):
    assert message in client.post(link, FORM | change).text
    assert not User.objects.exists()


@pytest.fixture
def ada():
    return accounts.set_password("ada", FORM["password"])


def logs_in(password, **where):
    form = {"username": "ada", "password": password}
    return Client().post("/login/", form, **where).status_code == 302


def test_sign_up_is_closed_unless_configured(client, settings):
    assert client.post("/sign-up/", FORM).status_code == 404
    assert "/sign-up/" not in client.get("/login/").text
    settings.SIGN_UP = True
    assert "/sign-up/" in client.get("/login/").text
    assert "Welcome to sestudio" in client.post("/sign-up/", FORM, follow=True).text
    assert "That name is taken" in Client().post("/sign-up/", FORM).text


def test_five_wrong_passwords_lock_a_name_out_at_one_address_for_a_while(client, ada):
    answers = [client.post("/login/", {"username": "ada", "password": "no"}) for _ in range(5)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 200, 429]
    assert "15 minutes" in answers[-1].text
    assert not logs_in(FORM["password"])
    assert logs_in(FORM["password"], REMOTE_ADDR="127.0.0.2")
    AccessAttempt.objects.update(attempt_time=timezone.now() - timedelta(minutes=16))
    assert logs_in(FORM["password"])


def test_a_change_of_password_needs_the_old_one_and_logs_other_browsers_out(ada):
    here, elsewhere = browser_of(ada), browser_of(ada)
    assert "not your password" in here.post("/account/password/", NEW | {"current": "no"}).text
    here.post("/account/password/", NEW | {"current": FORM["password"]})
    assert (here.get("/").status_code, elsewhere.get("/").status_code) == (200, 302)
    assert logs_in(NEW["password"])


def test_a_token_gives_no_more_guesses_at_the_password_than_the_login_page(ada):
    api = api_of(ada)
    for old in (*["no"] * 5, FORM["password"]):
        answer = call(api, "POST account/password/", old_password=old, new_password="long enough")
    assert answer.status_code == 429
    assert "wrong passwords" in answer.json()["detail"]
    assert User.objects.get().check_password(FORM["password"])


def test_a_reset_link_works_once_and_lifts_a_lockout(client, ada):
    for _ in range(5):
        logs_in("no")
    link = accounts.reset_path(ada)
    page = client.get(link).url
    assert "too common" in client.post(page, {"password": "password", "again": "password"}).text
    assert "Log out" in client.post(page, NEW, follow=True).text
    assert "no longer works" in Client().get(link, follow=True).text
    assert logs_in(NEW["password"])
