import json
import re

import pytest

from estimation.studies.gallery import GALLERY
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork
from sestudio.cli.main import main
from sestudio.sharing import bin
from sestudio.studies import gallery
from sestudio.studies.models import Study
from sestudio.teams import access
from tests.support.studio import api_of, call, finish


def test_each_note_has_two_sentences():
    assert [len(re.findall(r"\.(?: |$)", ready.note)) for ready in GALLERY.values()] == [2] * 9


def test_studies_share_their_cases_and_a_second_round_stores_none(owner, team):
    for ready in [*GALLERY.values()] * 2:
        gallery.start(owner, team, ready)
    assert Study.objects.count() == 18
    assert sorted(StoredNetwork.objects.values_list("name", flat=True)) == [
        "IEEE 118-bus",
        "IEEE 14-bus",
        "IEEE 14-bus, with x 2-4 mistyped",
        "IEEE 30-bus",
        "Three tied IEEE 14-bus areas",
    ]
    assert StoredMeasurementSet.objects.count() == 4


def test_a_case_in_the_bin_or_of_another_team_is_not_reused(owner, team):
    ready = GALLERY["first-estimate"]
    binned = gallery.start(owner, team, ready).network
    bin.delete(owner, binned)
    teams = [team, access.personal_team(owner)]
    networks = [gallery.start(owner, one, ready).network for one in teams]
    assert [network.team for network in networks] == teams
    assert binned not in networks


def test_the_api_and_the_command_line_give_the_same_result(owner, team, capsys):
    api = api_of(owner)
    assert [ready["name"] for ready in call(api, "GET gallery/").json()["results"]] == list(GALLERY)
    assert call(api, "POST gallery/nothing/").status_code == 404
    for name in ("wrong-reactance", "bad-meter", "three-areas"):
        started = call(api, f"POST gallery/{name}/", team=str(team.pk))
        assert (started.status_code, started.json()["team"]) == (202, str(team.pk))
        stored = finish(Study.objects.get(pk=started.json()["id"])).summary
        assert main(["gallery", name, "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)["summary"]
        assert printed["verdict"] == stored["verdict"]
        assert printed["objective"] == pytest.approx(stored["objective"], rel=1e-5)


def test_the_command_lists_writes_and_refuses(capsys, tmp_path):
    assert main(["gallery"]) == 0
    listing = capsys.readouterr().out
    assert all(name in listing for name in GALLERY)
    assert main(["gallery", "bad-meter", "--out", str(tmp_path / "new")]) == 0
    written = {file.name for file in (tmp_path / "new").iterdir()}
    assert {"report.json", "bad-meter.m", "bad-meter.csv"} <= written
    assert main(["gallery", "--json"]) == main(["gallery", "nothing"]) == 2
    assert "first-estimate" in capsys.readouterr().err
