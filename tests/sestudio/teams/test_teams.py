from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from sestudio.teams import accounts
from sestudio.teams.models import Invitation, Team, Token, User
from tests.support.studio import api_of, browser_of, call

NEW_ACCOUNT = {"username": "grace", "password": "three-phase-fault", "again": "three-phase-fault"}


def roles(team):
    return dict(team.memberships.values_list("user__username", "role"))


def invite(owner, team, **terms):
    return call(api_of(owner), "POST invitations/", team=team.pk, role="viewer", **terms).json()


def test_the_last_owner_can_neither_step_down_nor_leave(owner, editor, team):
    api, members = api_of(owner), f"teams/{team.pk}/members"
    for refused in (
        call(api, f"PUT {members}/owner/", role="editor"),
        call(api, f"DELETE {members}/owner/"),
    ):
        assert "last owner" in refused.json()["problems"][0]["cause"]
    page = browser_of(owner).post(
        f"/teams/{team.pk}/remove-member/", {"username": "owner"}, follow=True
    )
    assert "cannot lose its last owner" in page.text
    call(api, f"PUT {members}/editor/", role="owner")
    assert call(api, f"DELETE {members}/owner/").status_code == 204
    assert roles(team) == {"editor": "owner"}


def test_an_owner_who_cannot_log_in_does_not_count(owner, editor, team):
    team.memberships.update(role="owner")
    User.objects.filter(pk=editor.pk).update(is_active=False)
    assert call(api_of(owner), f"DELETE teams/{team.pk}/members/owner/").status_code == 400


def test_nobody_can_take_a_personal_team_from_its_owner(owner, outsider):
    team = owner.personal_team
    team.memberships.create(user=outsider, role="owner")
    assert call(api_of(outsider), f"DELETE teams/{team.pk}/members/owner/").status_code == 400
    assert call(api_of(outsider), f"DELETE teams/{team.pk}/").status_code == 400


def test_a_viewer_may_leave(owner, viewer, team):
    assert call(api_of(viewer), f"DELETE teams/{team.pk}/members/viewer/").status_code == 204
    assert roles(team) == {"owner": "owner"}


def test_a_team_lists_the_callers_own_role(owner, viewer, team):
    listed = call(api_of(viewer), "GET teams/").json()["results"]
    assert [(t["name"], t["role"], t["personal"]) for t in listed] == [
        ("Grid planning", "viewer", False),
        ("viewer", "owner", True),
    ]


def test_a_team_is_deleted_only_once_it_holds_nothing(owner, team, network):
    api = api_of(owner)
    entry = call(api, f"DELETE networks/{network.pk}/").json()
    assert call(api, f"DELETE teams/{team.pk}/").status_code == 400
    call(api, f"DELETE bin/{entry['id']}/")
    assert call(api, f"DELETE teams/{team.pk}/").status_code == 204
    assert not Team.objects.filter(pk=team.pk).exists()


def test_an_invitation_makes_one_account_although_sign_up_is_closed(client, owner, team):
    invitation = invite(owner, team)
    assert invitation["key"] not in str(Invitation.objects.values().get())
    assert "Grid planning" in client.post(invitation["url"], NEW_ACCOUNT, follow=True).text
    again = Client().post(invitation["url"], NEW_ACCOUNT | {"username": "second"})
    assert again.status_code == 404
    assert roles(team) == {"owner": "owner", "grace": "viewer"}


def test_an_invitation_cannot_take_over_an_account(client, owner, outsider, team):
    page = client.post(invite(owner, team)["url"], NEW_ACCOUNT | {"username": "Outsider"})
    assert "That name is taken" in page.text
    assert Invitation.objects.exists()


def test_a_member_who_opens_an_invitation_keeps_both_role_and_link(owner, team):
    browser_of(owner).post(invite(owner, team)["url"])
    assert (roles(team), Invitation.objects.count()) == ({"owner": "owner"}, 1)


@pytest.mark.parametrize("end", ["expiry", "revocation", "demotion"])
def test_an_invitation_ends(owner, editor, outsider, team, end):
    invitation, api = invite(owner, team, days=2), api_of(owner)
    if end == "expiry":
        assert (Invitation.objects.get().expires_at - timezone.now()).days == 1
        Invitation.objects.update(expires_at=timezone.now())
    elif end == "revocation":
        call(api, f"DELETE invitations/{invitation['id']}/")
    else:
        call(api, f"PUT teams/{team.pk}/members/editor/", role="owner")
        call(api, f"PUT teams/{team.pk}/members/owner/", role="viewer")
    refused = call(api_of(outsider), "POST invitations/accept/", key=invitation["key"])
    assert refused.status_code == 400
    assert "outsider" not in roles(team)


def test_a_token_is_shown_once_and_works_until_it_expires(owner):
    browser = browser_of(owner)
    secret = browser.post("/account/tokens/", {"name": "cron", "days": 7}).context["secret"]
    assert secret not in browser.get("/account/").text
    api = Client(headers={"Authorization": f"Bearer {secret}"})
    assert call(api, "GET account/").json()["username"] == "owner"
    token = Token.objects.get()
    assert (token.expires_at - token.last_used_at).days == 6
    Token.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert "expired" in call(api, "GET account/").json()["detail"]
    assert "Expired" in browser.get("/account/").text


def test_a_token_cannot_make_one_that_outlives_it(owner):
    first, secret = accounts.create_token(owner, days=1)
    api = Client(headers={"Authorization": f"Bearer {secret}"})
    second = call(api, "POST tokens/", days=365).json()
    assert Token.objects.get(pk=second["id"]).expires_at == first.expires_at
    call(api, f"DELETE tokens/{first.pk}/")
    assert call(api, "GET account/").status_code == 401
