import pytest

from sestudio.cases.models import StoredNetwork
from sestudio.cli.main import main
from sestudio.teams import accounts


@pytest.fixture
def run(db, monkeypatch, capsys):
    for module in ("accounts", "cases"):
        monkeypatch.setattr(f"sestudio.cli.{module}.open_installation", lambda: None)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return status, (printed.err or printed.out).strip()

    return run


def test_a_token_takes_a_life_and_a_scope(run):
    token = accounts.find_token(run("token", "ada", "--days", 3, "--read-only")[1])
    assert (token.read_only, round((token.expires_at - token.created_at).total_seconds())) == (
        True,
        3 * 86400,
    )
    assert run("token", "ada", "--days", 0) == (2, "error: --days: it must be from 1 to 3650")


def test_a_reset_link_is_only_for_a_user_who_exists(run, client, owner):
    _, link = run("reset-link", "owner", "--address", "http://testserver/")
    assert "Set a password for owner" in client.get(link, follow=True).text
    assert run("reset-link", "nobody") == (2, "error: nobody: there is no such user")


def test_a_case_imports_only_into_a_team_that_the_user_may_add_to(
    run, network, editor, viewer, tmp_path
):
    file = tmp_path / "grid.sestudio"
    assert run("export-case", "14", file) == (2, "error: 14: no stored network has this id")
    assert "cannot be read" in run("import-case", file, "editor")[1]
    run("export-case", network.pk, file)
    assert run("import-case", file, "viewer", "--team", "Grid planning")[0] == 2
    _, imported = run("import-case", file, "editor", "--team", "Grid planning")
    assert StoredNetwork.objects.get(pk=imported).team == network.team
