import pytest

from sestudio.cases import store
from sestudio.cases.models import Blob, StoredMeasurementSet, StoredNetwork
from sestudio.sharing import transfers
from sestudio.sharing.models import ShareLink
from sestudio.studies import queue, runner
from sestudio.studies.corrections import correct_and_rerun
from sestudio.studies.models import ResultTable, Study
from sestudio.teams.models import BinEntry
from tests.support.studio import api_of, browser_of, call


@pytest.fixture
def api(owner):
    return api_of(owner)


def counts(api):
    paths = ("networks", "measurement-sets", "studies")
    return [call(api, f"GET {path}/").json()["count"] for path in paths]


def test_deleting_says_what_depends_on_it_and_can_be_undone(api, owner, diagnosis):
    rerun, network = correct_and_rerun(owner, diagnosis), diagnosis.network
    ShareLink.objects.create(study=diagnosis)
    page = browser_of(owner).get(f"/networks/{network.pk}/delete/").text
    for text in ("1 network, 2 measurement sets, 2 studies", "1 study has not", "1 read-only link"):
        assert text in page
    dependents = call(api, f"GET networks/{network.pk}/dependents/").json()
    assert dependents["networks"] == [str(rerun.network_id)]
    assert set(dependents["studies"]) == {str(rerun.pk), str(diagnosis.pk)}

    entry = call(api, f"DELETE networks/{network.pk}/").json()
    assert entry["contents"] == "2 networks, 2 measurement sets, 2 studies"
    assert counts(api) == [0, 0, 0]
    call(api, f"POST bin/{entry['id']}/restore/")
    assert counts(api) == [2, 2, 2]
    assert call(api, f"GET studies/{rerun.pk}/").json()["status"] == "cancelled"
    assert not BinEntry.objects.exists()


def test_a_deleted_set_leaves_its_networks_page_and_forms(api, owner, network, study):
    call(api, f"DELETE measurement-sets/{study.measurement_set_id}/")
    assert counts(api) == [1, 0, 0]
    for address in (f"/networks/{network.pk}/", f"/networks/{network.pk}/studies/new/"):
        assert "no measurements yet" in browser_of(owner).get(address).text


def test_a_study_that_is_deleted_while_it_runs_still_ends(api, queued):
    running = queue.claim_next("a worker")
    call(api, f"DELETE studies/{queued.pk}/")
    runner.run(running)
    assert Study.objects.get().status == "cancelled"


def test_what_was_deleted_earlier_waits_for_what_it_stands_on(api, network, study):
    first = call(api, f"DELETE studies/{study.pk}/").json()["id"]
    second = call(api, f"DELETE networks/{network.pk}/").json()["id"]
    assert "restore that first" in call(api, f"POST bin/{first}/restore/").text
    call(api, f"POST bin/{second}/restore/")
    assert counts(api) == [1, 1, 0]
    call(api, f"POST bin/{first}/restore/")
    assert counts(api) == [1, 1, 1]


def test_deleting_for_good_names_and_removes_every_byte(api, owner, diagnosis):
    correct_and_rerun(owner, diagnosis)
    call(api, f"DELETE studies/{diagnosis.pk}/")
    entry = call(api, f"DELETE networks/{diagnosis.network_id}/").json()["id"]
    assert str(diagnosis) in browser_of(owner).get(f"/bin/{entry}/purge/").text
    call(api, f"DELETE bin/{entry}/")
    for model in (StoredNetwork, StoredMeasurementSet, Study, ResultTable, Blob, BinEntry):
        assert not model.objects.exists(), model


def test_deleting_for_good_spares_a_copy_and_the_rest_of_the_bin(api, owner, team, network, case14):
    copy = transfers.copy(network, owner.personal_team)
    other = store.add_example(owner, team, "ww6")
    kept = call(api, f"DELETE networks/{other.pk}/").json()["id"]
    entry = call(api, f"DELETE networks/{network.pk}/").json()["id"]
    call(api, f"DELETE bin/{entry}/")
    assert call(api, f"GET networks/{copy.pk}/file/").content == case14
    assert call(api, f"POST bin/{kept}/restore/").status_code == 204
