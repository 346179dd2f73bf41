import pytest
from django.urls import reverse

from sestudio.teams import accounts
from sestudio.teams.models import User

pytestmark = pytest.mark.django_db

FORM = {"username": "ada", "password": "three-phase-fault", "again": "three-phase-fault"}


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
