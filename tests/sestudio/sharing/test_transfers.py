import io
import json
import pickle
import random
import tracemalloc
from pathlib import Path
from zipfile import ZIP_BZIP2, ZipFile

import numpy as np
import pytest

from estimation import InputError
from estimation.formats import archive
from estimation.studies.gallery import GALLERY
from estimation.studies.report import Column, Table
from estimation.studies.storage import dump_table
from sestudio.cases.choices import Reading
from sestudio.cases.models import Blob, StoredNetwork
from sestudio.sharing import bin, case_file, studies, transfers
from sestudio.sharing.contents import Contents
from sestudio.sharing.importing import import_case
from sestudio.sharing.models import ShareLink
from sestudio.studies import gallery, queue
from sestudio.studies.corrections import correct_and_rerun
from sestudio.studies.models import Study
from tests.support.case_files import exported, rewritten
from tests.support.studio import api_of, as_file, browser_of, call, finish


@pytest.fixture
def corrected(owner, diagnosis):
    """A second version. Its case has a comment, a link, and a binned and a queued study."""
    rerun = finish(correct_and_rerun(owner, diagnosis))
    studies.add_comment(owner, rerun, "Better.")
    ShareLink.objects.create(study=rerun)
    bin.delete(owner, queue.submit(owner, "power-flow", rerun.network, None, {}))
    queue.submit(owner, "power-flow", rerun.network, None, {})
    return rerun.network


def portrait(network):
    """All that a user can learn of the finished part of a case, but for ids and owners."""

    def of_case(case):
        upload = case.upload_id and Blob.read(case.upload_id)
        about = case.name, case.created_at, case.file_name, case.warnings, str(case.parent)
        return (*about, Blob.read(case.archive_id), upload)

    def of_study(study):
        fields = [getattr(study, name) for name in case_file.Result.model_fields]
        tables = list(study.tables.values_list("name", "title", "row_count", "content"))
        comments = list(study.comments.values_list("author_name", "text", "created_at"))
        return fields, tables, comments, str(study.network), str(study.measurement_set)

    case = Contents.of_case(network).portable()
    cases = [of_case(row) for row in (*case.networks, *case.measurement_sets)]
    return network.name, cases, [of_study(study) for study in case.studies]


@pytest.fixture
def refusal(owner, team):
    def refuse(content):
        before = Blob.objects.count(), Study.objects.count()
        with pytest.raises(InputError) as error:
            import_case(owner, team, io.BytesIO(content), "grid.sestudio")
        assert (Blob.objects.count(), Study.objects.count()) == before
        assert str(error.value).startswith("grid.sestudio")
        return str(error.value)

    return refuse


def test_a_copy_is_whole_and_refers_to_nothing_of_the_original(viewer, corrected):
    copy = transfers.copy(corrected, viewer.personal_team)
    assert portrait(copy) == portrait(corrected)
    case = Contents.of_case(copy)
    assert case.in_words() == "2 networks, 2 measurement sets, 2 studies"
    assert {row.team for rows in case.parts for row in rows} == {viewer.personal_team}
    assert {study.measurement_set.team for study in case.studies} == {viewer.personal_team}
    assert ShareLink.objects.count() == 1


def test_a_move_leaves_nothing_behind(owner, viewer, corrected):
    call(api_of(owner), f"POST networks/{corrected.pk}/move/", team=owner.personal_team.pk)
    for path, count in {"networks": 2, "measurement-sets": 2, "studies": 3, "bin": 1}.items():
        assert call(api_of(viewer), f"GET {path}/").json()["count"] == 0
        assert call(api_of(owner), f"GET {path}/").json()["count"] == count


def test_an_exported_case_imports_as_it_was(owner, outsider, corrected):
    download = call(api_of(owner), f"GET networks/{corrected.pk}/export/case/")
    assert 'filename="grid-corrected.sestudio"' in download["Content-Disposition"]
    file = as_file("grid.sestudio", download.getvalue())
    page = browser_of(outsider).post("/networks/import/", {"file": file}, follow=True)
    assert "Imported 2 networks, 2 measurement sets, 2 studies." in page.text
    imported = page.context["network"]
    assert (imported.team, portrait(imported)) == (outsider.personal_team, portrait(corrected))
    assert "Better." in browser_of(outsider).get(f"/studies/{imported.studies.get().pk}/").text


def test_a_gallery_study_keeps_its_note_through_an_export(owner, team):
    study = finish(gallery.start(owner, team, GALLERY["first-estimate"]))
    imported = import_case(owner, team, io.BytesIO(exported(study.network)), "a.sestudio")
    assert imported.studies.get().gallery_note == GALLERY["first-estimate"].note


def test_a_file_of_format_version_1_keeps_opening(owner, team):
    with Path(__file__).with_name("version1.sestudio").open("rb") as file:
        network = import_case(owner, team, file, "version1.sestudio")
    study = network.studies.get(kind="power-flow")
    assert study.load_table("buses")["vm_pu"][:3] == pytest.approx([1.05, 1.05, 1.07])
    assert study.comments.get().text == "The base case."
    assert Contents.of_case(network).in_words() == "2 networks, 3 measurement sets, 3 studies"
    export = network.measurement_sets.get(name="export")
    assert export.load().values == pytest.approx([1.06, 1.05])
    assert Reading.like(export).tag_map.tag_count == 1
    estimate = network.studies.get(kind="estimate")
    assert estimate.summary["verdict"] in browser_of(owner).get(f"/studies/{estimate.pk}/").text


def test_a_bad_file_is_refused_with_its_cause(study, refusal):
    good, readings = exported(study.network), study.measurement_set.load()
    manifest = json.loads(ZipFile(io.BytesIO(good)).read("manifest.json"))
    of_set = str(manifest["measurement_sets"][0]["archive"])
    of_table = str(manifest["studies"][0]["tables"][0]["member"])

    def changed(part, **fields):
        return rewritten(good, lambda manifest: manifest[part][0].update(fields))

    stray = archive.dump_measurements(readings.edit(0, buses=14))
    wide = dump_table(Table("Wide", [Column("a", "A", np.ones(2), style="999999999f")]))
    alien = dump_table(Table("Buses", [Column("vm_pu", "V", np.ones(3))]))
    ragged = dump_table(Table("Ragged", [Column(c, c, np.ones(len(c))) for c in ("a", "bb")]))
    for content, cause in [
        (b"", "not a case"),
        (good[: len(good) // 2], "damaged"),
        (archive.dump_network(study.network.load()), "not a case"),
        (rewritten(good, method=ZIP_BZIP2), "not a case"),
        (rewritten(good, lambda m: m.update(version=2, networks=None)), "upgrade sestudio"),
        (rewritten(good, members={"0": pickle.dumps(np.ones(99))}), "network 1: it is damaged"),
        (rewritten(good, members={of_set: stray}), "do not fit its network"),
        (rewritten(good, members={of_table: wide}), "is damaged"),
        (rewritten(good, members={of_table: ragged}), "is damaged"),
        (changed("networks", parent=0), "versions of one network"),
        (changed("networks", upload=0), "a member twice"),
        (changed("networks", name="a\0b"), "NUL"),
        (changed("networks", file_name="a\r\nb"), "networks.0.file_name"),
        (changed("measurement_sets", parent=0), "measurement set 1"),
        (changed("studies", status="queued"), "studies.0.status"),
        (changed("studies", summary={}), "no outcome"),
        (changed("studies", summary={"outcome": "good"}), "no verdict"),
        (rewritten(good, members={of_table: alien}), "not that of"),
        (changed("studies", options={"tolerance": float("nan")}), "studies.0.options"),
    ]:
        assert cause in refusal(content)


def test_a_huge_file_is_refused_without_being_unpacked(network, refusal, monkeypatch):
    monkeypatch.setattr(case_file, "MAX_MEMBER_BYTES", 10**7)
    monkeypatch.setattr(case_file, "MAX_ROWS", 10**4)
    good, zeros = exported(network), np.zeros(2 * 10**7, np.int8)
    many = io.BytesIO()
    with ZipFile(many, "w") as file:
        for number in range(200):
            file.writestr(f"{number}{'x' * 60_000}", b"")
    bombs = [
        (rewritten(good, members={"1": zeros.tobytes()}), "largest member is 20.0 MB"),
        (rewritten(good, members={"manifest.json": b" " * 9 * 10**6}), "limit is 8 MB"),
        (rewritten(good, members={"0": archive.pack({}, {"a": zeros})}), "size is 20.0 MB"),
        (rewritten(good, members={"0": archive.pack({}, {"a": zeros[:20_000]})}), "10,000 rows"),
        (many.getvalue(), "its directory is 12.0 MB"),
    ]
    tracemalloc.start()
    try:
        for content, cause in bombs:
            assert cause in refusal(content)
        assert tracemalloc.get_traced_memory()[1] < 2 * 10**6
    finally:
        tracemalloc.stop()


def test_an_export_that_could_not_be_imported_is_refused(owner, study, monkeypatch):
    monkeypatch.setattr(case_file, "MAX_MANIFEST_BYTES", 100)
    page = browser_of(owner).get(f"/networks/{study.network_id}/export/case/", follow=True)
    assert "The case was not exported" in page.text


def test_any_damaged_byte_is_refused_or_does_no_harm(owner, team, network, readings):
    good, draw, refused = exported(network), random.Random(7), 0
    for _ in range(100):
        content = bytearray(good)
        content[-1 - int(draw.random() ** 3 * len(good))] ^= 1 << draw.randrange(8)
        try:
            imported = import_case(owner, team, io.BytesIO(content), "grid.sestudio")
            assert portrait(imported) == portrait(network)
        except InputError:
            refused += 1
    assert StoredNetwork.objects.count() == 101 - refused < 60
