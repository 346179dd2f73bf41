"""The panel of a bus, and the tables' marks and links."""

import io
import re

import openpyxl
import pytest
from django.test import Client

from sestudio.cases import store
from sestudio.sharing.models import ShareLink
from sestudio.studies import queue
from tests.support.studio import browser_of, finish


def sections(response):
    """Each section's rows, as texts by column."""
    return {
        section["title"]: [
            {h.column.name: cell["text"] for h, cell in zip(section["headings"], row, strict=True)}
            for row in section["rows"]
        ]
        for section in response.context["sections"]
    }


def test_a_bus_shows_its_own_meters_and_flows_that_add_up_to_its_injection(owner, study):
    response = browser_of(owner).get(f"/studies/{study.pk}/buses/4/")
    found = sections(response)
    assert [row["id"] for row in found["Measurements"]][:3] == ["V 4", "P 4", "Q 4"]
    assert {"value", "estimate", "normalized_residual", "status"} <= set(found["Measurements"][0])
    assert sorted(row["to_bus"] for row in found["Branches"]) == ["2", "3", "5", "7", "9"]
    leaving = sum(float(row["p_mw"]) for row in found["Branches"])
    assert leaving == pytest.approx(study.load_table("buses")["p_mw"][3], abs=0.03)


def test_only_an_editor_is_offered_a_change(editor, viewer, study):
    for address in (f"/studies/{study.pk}/", f"/networks/{study.network_id}/"):
        assert f"{address}what-if/?bus=4" in browser_of(editor).get(f"{address}buses/4/").text
        assert "what-if" not in browser_of(viewer).get(f"{address}buses/4/").text


def test_a_shared_study_leads_from_its_tables_to_its_buses_and_nowhere_else(study):
    link = ShareLink.objects.create(study=study)
    address = f"/shared/{link.key}/"
    assert f'data-buses="{address}buses/"' in Client().get(address).text
    assert f'href="{address}buses/4/"' in Client().get(f"{address}tables/branches/").text
    panel = Client().get(f"{address}buses/4/", headers={"HX-Request": "true"}).text
    assert {href.rsplit("/", 3)[0] + "/" for href in re.findall('href="(.*?)"', panel)} == {address}
    link.delete()
    assert Client().get(f"{address}buses/4/").status_code == 404


def test_a_bus_that_does_not_exist_is_not_found(owner, network):
    browser = browser_of(owner)
    for bus in ("15", "-4", "north", "4-", "9" * 5000):
        assert browser.get(f"/networks/{network.pk}/buses/{bus}/").status_code == 404


@pytest.mark.parametrize(
    ("kind", "options", "section"),
    [
        ("power-flow", {"max_iterations": 1}, "Branches"),
        ("observability", {}, "Measurements"),
        ("compare", {"methods": ["auto", "dc"]}, "Differences"),
        ("monte-carlo", {"trials": 10}, "States"),
        ("pmu-benefit", {}, "Buses"),
        ("divergence", {"loads": [0], "errors": 1}, "Branches"),
        ("tracking", {"snapshots": 4}, "Branches"),
    ],
)
def test_each_kind_has_a_panel(owner, network, readings, kind, options, section):
    given = readings if kind in ("observability", "compare") else None
    study = finish(queue.submit(owner, kind, network, given, options))
    assert sections(browser_of(owner).get(f"/studies/{study.pk}/buses/4/"))[section]


def test_the_filter_keeps_the_marked_rows_on_the_page_and_in_its_files(owner, network):
    readings = store.simulate_measurements(owner, network, {"gross_errors": 1})
    study, browser = (
        finish(queue.submit(owner, "estimate", network, readings, {})),
        browser_of(owner),
    )
    address = f"/studies/{study.pk}/tables/measurements/?marked=1"
    suspect = study.load_table("bad_data")["id"].tolist()
    assert [row["id"] for row, _ in browser.get(address).context["rows"]] == suspect
    sheet = openpyxl.load_workbook(io.BytesIO(browser.get(f"{address}&format=xlsx").content)).active
    assert [cell.value for cell in sheet["A"][1:]] == suspect


def test_an_advanced_option_is_folded_unless_it_was_changed(owner, network, readings):
    study = finish(queue.submit(owner, "estimate", network, readings, {"tolerance": 1e-5}))
    context = browser_of(owner).get(f"/studies/{study.pk}/").context
    assert {"Method", "Tolerance"} <= {fact.label for fact in context["options"]}
    assert "Iteration limit" in [fact.label for fact in context["other_options"]]
