"""Choices, previews, templates and tag maps, from the API, the pages and the command line."""

import json
import re

import pytest
from numpy.testing import assert_allclose

import estimation as se
from estimation.formats.measurements.reading_choices import ReadingChoices
from sestudio.cases import store, tag_maps
from sestudio.cases.choices import Reading
from sestudio.cases.models import StoredMeasurementSet, StoredTagMap
from sestudio.cli.main import main
from sestudio.sharing import bin, transfers
from sestudio.sharing.exporting import export_case
from sestudio.sharing.importing import import_case
from tests.support.studio import api_of, as_file, browser_of

LOADS = b"Art;bus;Wert;sigma\nLast;4;47800;1%\n"
CHOICES = {
    "columns": {"Art": "type", "Wert": "value"},
    "types": {"Last": "p"},
    "units": {"p": "kW"},
    "injections": "load",
}
TAG_MAP = b"tag,type,bus,sigma,scale\nV1,vm,1,1%,0.01\n"
EXPORT = b"time,V1\n10:00,106\n10:01,105\n"


@pytest.fixture
def post(editor, network):
    def post(route, content, **body):
        body |= {"network": network.pk, "file": as_file("sent.csv", content)}
        return api_of(editor).post(f"/api/v1/{route}/", body)

    return post


@pytest.fixture
def tagged(owner, network):
    tag_map = tag_maps.add(network, store.Upload("pmus.csv", TAG_MAP).source)
    reading = Reading(ReadingChoices(flows="arriving"), tag_map)
    return store.upload_measurements(owner, network, store.Upload("a.csv", EXPORT), how=reading)


def test_the_api_previews_a_file_and_then_stores_it_with_its_choices(post):
    first = post("measurement-sets/preview", LOADS).json()
    assert [column["meaning"] for column in first["columns"]] == ["", "bus", "", "sigma"]
    assert [problem["column"] for problem in first["problems"]] == ["type", "value"]
    second = post("measurement-sets/preview", LOADS, choices=json.dumps(CHOICES)).json()
    assert (second["problems"], second["rows"][0]["value"]) == ([], pytest.approx(-47800))
    assert not StoredMeasurementSet.objects.exists()
    assert post("measurement-sets", LOADS, choices=json.dumps(CHOICES)).json()["choices"] == CHOICES
    assert_allclose(StoredMeasurementSet.objects.get().load().values, [-0.478])


@pytest.mark.parametrize("choices", ["[1]", "{", '{"sign": 1}', '{"types": {"\\u0000": "p"}}'])
def test_the_api_refuses_malformed_choices(post, choices):
    assert post("measurement-sets", LOADS, choices=choices).status_code == 400


def test_a_saved_tag_map_reads_exports_for_every_version_of_the_network(
    post, editor, network, case14
):
    assert post("tag-maps", TAG_MAP.replace(b"vm,1", b"vm,99")).status_code == 400
    saved = [post("tag-maps", TAG_MAP).json() for _ in range(2)]
    assert [tag_map["name"] for tag_map in saved] == ["sent", "sent (2)"]
    later = store.upload_network(editor, network.team, store.Upload("b.m", case14), parent=network)
    api = api_of(editor)
    assert api.get(f"/api/v1/tag-maps/?network={later.pk}").json()["count"] == 2
    body = {"network": later.pk, "tag_map": saved[0]["id"], "file": as_file("a.csv", EXPORT)}
    assert api.post("/api/v1/measurement-sets/", body).json()["tag_map_name"] == "sent"
    assert_allclose(later.measurement_sets.get().load().values, [1.06, 1.05])


def test_a_new_version_of_a_set_is_read_as_the_last_was(owner, network, tagged):
    file = store.Upload("b.csv", EXPORT.replace(b"105", b"99"))
    version = store.upload_measurements(owner, network, file, parent=tagged)
    assert_allclose(version.load().values, [1.06, 0.99])
    assert "choices that were made for a" in version.warnings[0]
    StoredTagMap.objects.all().delete()
    with pytest.raises(se.InputError, match="has been deleted"):
        store.upload_measurements(owner, network, file, parent=tagged)


def test_tag_maps_and_choices_go_where_their_case_goes(owner, team, network, tagged):
    with export_case(network) as file:
        copies = import_case(owner, team, file, "a.sestudio"), transfers.copy(network, team)
    bin.purge(bin.delete(owner, network))
    assert StoredTagMap.objects.count() == 2
    for copy in copies:
        reading = Reading.like(copy.measurement_sets.get())
        assert (reading.choices.flows, reading.tag_map.source().data) == ("arriving", TAG_MAP)


def test_a_refused_export_does_not_store_its_new_tag_map(editor, network):
    files = {"file": as_file("a.csv", EXPORT + b"10:02,x"), "new_tag_map": as_file("m", TAG_MAP)}
    address = f"/networks/{network.pk}/measurements/upload/"
    page = browser_of(editor).post(address, files, headers={"HX-Request": "true"})
    assert "is not a number" in page.text
    assert not StoredTagMap.objects.exists()


def test_a_mistyped_sigma_keeps_the_other_choices_on_the_page(editor, network):
    body = {"file": as_file("a.csv", LOADS), "column": ["type:Art", "value:Wert"], "type": "p:Last"}
    address = f"/networks/{network.pk}/measurements/preview/"
    page = browser_of(editor).post(address, body | {"sigma-p": "<b>"}).text
    assert "the sigma of p must be a number" in page
    assert 'value="value:Wert" selected' in page
    assert 'value="&lt;b&gt;"' in page


def test_a_large_file_is_previewed_in_a_process_of_its_own(post):
    file = LOADS + b"Last;4;47800;1%\n" * 20_000
    found = post("measurement-sets/preview", file, choices=json.dumps(CHOICES)).json()
    assert (found["measurement_count"], len(found["rows"])) == (20_001, 20)


def test_the_upload_page_offers_the_saved_maps(editor, network, tagged):
    page = browser_of(editor).get(f"/networks/{network.pk}/measurements/upload/")
    assert ">pmus</option>" in page.text


def test_the_command_line_takes_the_same_choices(tmp_path, capsys):
    file, out = tmp_path / "loads.csv", tmp_path / "plain.csv"
    file.write_bytes(LOADS)
    assert main(["preview", "ieee14", str(file)]) == 2
    assert "(not used)" in capsys.readouterr().out
    choices = "columns.Art=type columns.Wert=value types.Last=p units.p=kW injections=load"
    flags = [f"--read={choice}" for choice in choices.split()]
    assert main(["preview", "ieee14", str(file), *flags, "--out", str(out)]) == 0
    assert_allclose(se.read_measurements(out, se.load_example("ieee14")).values, [-0.478])
    assert main(["preview", "ieee14", str(file), "--read", "units=kW"]) == 2
    assert "units.KEY=VALUE" in capsys.readouterr().err


def test_the_command_line_goes_from_templates_to_an_estimate(tmp_path, capsys):
    network = se.load_example("ww6")
    truth, tags = (
        se.power_flow(network),
        [f"{k}.{bus}" for k in ("vm", "va") for bus in range(1, 7)],
    )
    export, tag_map = tmp_path / "pmu.csv", tmp_path / "tags.csv"
    export.write_text(",".join(tags) + "\n" + ",".join(map(str, [*truth.vm_pu, *truth.va_deg])))
    assert main(["tag-map-template", str(export), "--out", str(tag_map)]) == 0
    tag_map.write_text(re.sub(r"(v.)\.(\d),{5}", r"\1.\2,\1,\2,,,0.01", tag_map.read_text()))
    assert main(["estimate", "ww6", str(export), "--tag-map", str(tag_map), "--json"]) == 0
    buses = json.loads(capsys.readouterr().out)["tables"]["buses"]
    assert_allclose([bus["va_deg"] for bus in buses], truth.va_deg, atol=1e-8)
    assert main(["measurement-template", "ww6"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + 4 * 6 + 4 * 2 * 11
