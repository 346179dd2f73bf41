"""Measurements inside a network file, exports and the template, by each way in."""

import json

import pytest

import estimation as se
from sestudio.cases.models import StoredNetwork
from sestudio.cli.main import main
from tests.support.network_files import RAW, pandapower_tables
from tests.support.studio import api_of, as_file, browser_of


def test_an_estimate_needs_only_a_file_that_holds_its_measurements(shared_data, capsys):
    assert main(["estimate", str(shared_data / "pgm/1os2msr/input.json"), "--json"]) == 0
    buses = json.loads(capsys.readouterr().out)["tables"]["buses"]
    assert (buses[2]["bus"], buses[2]["vm_pu"]) == (3, pytest.approx(1.0236495952, abs=1e-8))


def test_the_command_line_exports_by_the_ending_of_the_name(tmp_path, capsys):
    raw, book, case = (tmp_path / name for name in ("a.raw", "b.xlsx", "c.m"))
    raw.write_text(RAW)
    assert (
        main(["export-network", str(raw), str(book)])
        == main(["export-network", str(book), str(case)])
        == 0
    )
    assert "warning: The load at bus 7" in capsys.readouterr().err
    assert se.read_network(case).buses.id.tolist() == [1, 2, 7, 9, 11]
    assert main(["export-network", "ieee14", str(raw)]) == 2
    assert raw.read_text() == RAW
    assert main(["network-template", str(book)]) == 0
    assert se.power_flow(se.read_network(book)).converged


@pytest.mark.parametrize(
    ("client_of", "upload", "root"),
    [(api_of, "/api/v1/networks/", "/api/v1/"), (browser_of, "/networks/new/", "/")],
)
def test_an_upload_keeps_its_measurements_and_can_be_exported(owner, team, client_of, upload, root):
    client, content = client_of(owner), json.dumps(pandapower_tables()).encode()
    form = {"file": as_file("grid.json", content), "team": team.pk}
    assert client.post(upload, form).status_code in (201, 302)
    stored = StoredNetwork.objects.get()
    assert stored.measurement_sets.get().measurement_count == 7
    for format, name in (("workbook", "grid.xlsx"), ("matpower", "grid.m")):
        response = client.get(f"{root}networks/{stored.pk}/export/{format}/")
        assert name in response["Content-Disposition"]
        assert len(se.read_network(response.content).branches) == stored.branch_count
    assert len(se.read_network(client.get(f"{root}networks/template/").content).buses) == 4
