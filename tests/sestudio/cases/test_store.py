import pytest
from django.core.management import call_command

from estimation import InputError
from sestudio.cases import store
from sestudio.cases.models import Blob, StoredNetwork
from tests.support.studio import BAD_MEASUREMENTS


def test_an_upload_keeps_its_bytes_and_its_arrays(network, case14):
    assert Blob.read(network.upload_id) == case14
    assert network.load().buses.id.tolist() == list(range(1, 15))
    assert (network.name, network.bus_count, network.branch_count) == ("case14", 14, 20)


def test_a_stored_case_cannot_be_changed(network):
    network.bus_count = 15
    with pytest.raises(TypeError, match="never changes"):
        network.save()


def test_a_simulated_set_keeps_its_plan_and_the_true_state(owner, network):
    stored = store.simulate_measurements(owner, network, {"seed": 7})
    assert (stored.plan["seed"], stored.plan["flows"]) == (7, "from")
    assert abs(stored.load().true_voltage[0]) == pytest.approx(1.06)


def test_bad_measurements_keep_their_network_from_being_stored(owner, team, case14):
    files = store.Upload("case14.m", case14), store.Upload("bad.csv", BAD_MEASUREMENTS)
    with pytest.raises(InputError):
        store.upload_network(owner, team, files[0], readings=files[1])
    assert not StoredNetwork.objects.exists()
    assert not Blob.objects.exists()


def test_the_migrations_match_the_models(db):
    call_command("makemigrations", check=True, dry_run=True)
