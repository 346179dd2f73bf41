from sestudio.cases import history, store
from sestudio.studies.corrections import correct_and_rerun
from tests.support.studio import api_of, as_file, browser_of, call


def listed(stored):
    return [tuple(row.values()) for row in history.changes(stored).rows()]


def test_a_new_version_says_what_changed_in_the_files_own_units(owner, network, case14):
    edited = case14.replace(b"0.19797", b"0.25").replace(b"\t21.7\t12.7", b"\t30\t12.7")
    edited = edited.replace(b"\t13\t14\t0.17093", b"%")
    api = api_of(owner)
    body = {"parent": network.pk, "file": as_file("edited.m", edited)}
    version = api.post("/api/v1/networks/", body).json()
    assert version["team"] == str(network.team_id)
    rows = call(api, f"GET networks/{version['id']}/changes/").json()["results"]
    assert [tuple(row.values()) for row in rows] == [
        ("bus 2", "changed", "p_load", "21.7", "30", "MW"),
        ("branch 20", "removed", "", "", "", ""),
        ("branch 3", "changed", "x", "0.19797", "0.25", "pu"),
    ]
    versions = call(api, f"GET networks/{network.pk}/versions/").json()["results"]
    assert [entry["name"] for entry in versions] == ["edited", "case14"]
    assert call(api, f"GET networks/{version['id']}/file/").content == edited
    assert listed(network) == []


def test_measurements_are_matched_by_id_whatever_their_order(owner, network):
    header = "id,type,bus,to_bus,value,sigma\n"
    before = header + "a,vm,1,,1.06,0.01\nb,p,2,,18,1\nc,q,2,,30,1\n"
    after = header + "d,vm,3,,1.01,0.01\nb,p,2,3,18,2\na,vm,1,,1.06,0.01\n"
    first = store.upload_measurements(owner, network, store.Upload("a.csv", before.encode()))
    file = as_file("b.csv", after.encode())
    browser_of(owner).post(f"/measurement-sets/{first.pk}/history/", {"file": file})
    assert [row[:5] for row in listed(first.versions.get())] == [
        ("c", "removed", "", "", ""),
        ("d", "added", "", "", ""),
        ("b", "changed", "to_bus", "", "3"),
        ("b", "changed", "branch", "", "3"),
        ("b", "changed", "sigma", "1", "2"),
    ]


def test_a_correction_appears_in_the_history(owner, diagnosis):
    ((element, _, name, before, after, _),) = listed(correct_and_rerun(owner, diagnosis).network)
    assert (element, name, before) == ("branch 3", "x", "0.29797")
    assert abs(float(after) - 0.19797) < 0.01
