"""The editor, and two studies side by side."""

import pytest

from sestudio.cases import store
from sestudio.studies import queue
from sestudio.studies.models import Study
from tests.support.studio import browser_of, finish


@pytest.fixture
def browser(owner):
    return browser_of(owner)


def titles(response):
    return [e.element.title for found in response.context["lists"] for e in found["entries"]]


def waiting(response):
    return {e.element.title: [v.text for v in e.changes()] for e in response.context["pending"]}


def test_the_editor_finds_things_by_bus_by_ends_and_by_name(browser, study):
    address = f"/studies/{study.pk}/what-if/"
    at_bus = ["Bus 8", "Branch 14", "V 8", "P 8", "Q 8", "P 7-8", "Q 7-8"]
    assert titles(browser.get(address, {"bus": 8})) == at_bus
    assert titles(browser.get(address, {"search": "8"}))[:3] == ["Bus 8", "Branch 8", "Branch 14"]
    assert titles(browser.get(address, {"search": "3-2"}))[2:] == ["Branch 3", "P 2-3", "Q 2-3"]
    assert titles(browser.get(address, {"search": "q 7-8"})) == ["Q 7-8"]
    assert "Nothing matches" in browser.get(address, {"bus": "9" * 30, "edit": "bus-99"}).text


def test_changes_gather_until_they_are_saved_and_the_study_is_rerun(browser, study):
    address = f"/studies/{study.pk}/what-if/"

    def post(**fields):
        return browser.post(address, fields, follow=True)

    post(change="branch-2", x_pu="0.25", r_pu="0.04699", tap="")
    post(change="branch-2", state="open-to")
    post(change="meter-0", enabled="false")
    post(change="meter-1", enabled="false")
    post(change="meter-1", enabled="true")
    post(change="bus-8", b_shunt_mvar="9")
    expected = {"Branch 3": ["Open at bus 3", "0.25 pu"], "V 1": ["Disabled"]}
    assert waiting(post(remove="bus-8")) == expected

    refused = post(change="branch-7", x_pu="0,3", tap="0.9")
    assert list(refused.context["form"].errors) == ["x_pu"]
    assert 'value="0,3"' in refused.text
    assert 'value="0.9"' in refused.text
    assert "needs an impedance" in post(change="branch-7", x_pu="0").text
    assert waiting(refused) == expected

    landed = post(save="", name="Outage")
    rerun = Study.objects.get(name="Outage")
    assert f"/studies/{study.pk}/differences/{rerun.pk}/" in landed.text
    assert rerun.network.load().branches.x[2] == 0.25
    assert rerun.measurement_set.load().disabled.sum() == 1
    assert "there are none" in post(save="").text


def test_a_refused_save_keeps_the_changes_and_the_name(browser, study, settings):
    address = f"/studies/{study.pk}/what-if/"
    browser.post(address, {"change": "pmu-3"})
    settings.MAX_QUEUED = 0
    refused = browser.post(address, {"save": "", "name": "With a PMU"})
    assert "Nothing was saved" in refused.text
    assert 'value="With a PMU"' in refused.text
    assert waiting(refused)["PMU at bus 4"][0] == "Simulated from the power flow"


def test_a_series_lists_each_meter_once(browser, owner, network, readings):
    content = b"id,type,bus,value,sigma,time\n<b>,vm,1,1.0,0.01,1\n<b>,vm,1,1.1,0.01,2\n"
    series = store.upload_measurements(owner, network, store.Upload("day.csv", content))
    address = f"/networks/{network.pk}/what-if/?measurement_set={series.pk}&search=<b>"
    page = browser.get(address)
    assert (titles(page), "<b>" in page.text) == (["<b>"], False)
    assert "choose a time" in browser.post(address, {"change": "meter-0", "value": "1.2"}).text
    browser.post(address, {"change": "meter-0", "value": "1.2", "time": "2"})
    landed = browser.post(address, {"save": ""})
    version = series.versions.get()
    assert landed.url == f"/measurement-sets/{version.pk}/"
    assert version.load().values.tolist() == [1.0, 1.2]


def test_any_two_studies_can_stand_side_by_side(browser, owner, team, study, placement):
    elsewhere = store.add_example(owner, team, "ww6")
    flow = finish(queue.submit(owner, "power-flow", elsewhere, None, {}))
    failed, unfinished = (queue.submit(owner, "power-flow", elsewhere, None, {}) for _ in "12")
    Study.objects.filter(pk=failed.pk).update(status="failed", error="Out of memory.")
    for other, text, figures in (
        (study, "the case and the options are the same", 6),
        (placement, "Place", 0),
        (flow, "different networks", 4),
        (failed, "Out of memory.", 0),
        (unfinished, "has not ended yet", 0),
    ):
        address = f"/studies/{study.pk}/differences/{other.pk}/"
        page = browser.get(address)
        assert (text.lower() in page.text.lower(), len(page.context["figures"])) == (True, figures)
        for name in page.context["tables"]:
            assert browser.get(f"{address}tables/{name}/").status_code == 200
    assert (
        "only in A" in browser.get(f"/studies/{study.pk}/differences/{flow.pk}/tables/buses/").text
    )

    offered = browser.get("/studies/differences/", {"study": study.pk}).context["page"]
    assert list(offered) == [placement, unfinished, failed, flow]
    picked = browser.get("/studies/differences/", {"study": [flow.pk, study.pk]})
    assert picked.url == f"/studies/{study.pk}/differences/{flow.pk}/"
