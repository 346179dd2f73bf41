"""Each kind of page passes axe-core in both themes and fits a phone, with names that are too long.

As in every browser test, the console stays clean and no request leaves the origin.
"""

import itertools

import pytest
from playwright.sync_api import expect

from tests.browser import steps
from tests.browser.steps import as_upload, await_htmx, create_account, follow, press
from tests.support.studio import BAD_MEASUREMENTS, faulty_files

LONG = "Northern_interconnection_winter_peak_with_both_lines_to_the_coast_out 2031 revised"


@pytest.fixture
def check(stride):
    """The audit is slow, so a quick run makes it on a sample of the pages that it opens."""
    audits = itertools.cycle([True] + [False] * (stride(6) - 1))

    def check(page, address=None):
        if address:
            assert page.goto(address).ok, address
        expect(page.get_by_text("Loading the table")).to_have_count(0)
        if next(audits):
            steps.assert_suits_everyone(page)

    return check


def check_refusal(check, page, address, status):
    assert page.goto(address).status == status
    check(page)
    (logged,) = page.faults
    assert f"status of {status}" in logged
    page.faults.clear()


@pytest.fixture(scope="module")
def work(api, matpower_data, tmp_path_factory):
    """A team's network and readings, which has faults."""
    grid, scada = (tmp_path_factory.mktemp("files") / name for name in ("grid.m", "scada.csv"))
    contents = faulty_files((matpower_data / "case14.m").read_bytes())
    for file, content in zip((grid, scada), contents, strict=True):
        file.write_bytes(content)
    team = api.call("teams/", {"name": LONG})["id"]
    network = api.upload("networks/", grid, name=LONG, team=team)
    readings = api.upload("measurement-sets/", scada, name=LONG, network=network, team=team)
    return {"team": team, "network": network, "measurement_set": readings}


@pytest.fixture(scope="module")
def studies(api, work):
    started = [api.submit(work | {"name": LONG}, kind) for kind in ("estimate", "diagnose")]
    return [api.result(study)["id"] for study in started]


@pytest.mark.usefixtures("studies")
def test_the_pages_of_a_case(check, page, work, matpower_data, stride):
    network = f"/networks/{work['network']}/"
    for address in (
        "/",
        "/networks/",
        "/networks/import/",
        f"/measurement-sets/{work['measurement_set']}/",
    )[:: stride(4)]:
        check(page, address)
    for part in ("", "history/", "transfer/", "delete/", "tag-maps/", "buses/4/")[:: stride(6)]:
        check(page, network + part)
    forms = ("studies/new/?kind=divergence", "measurements/simulate/", "what-if/?edit=pmu-0")
    for part in forms[:: stride(3)]:
        check(page, network + part)

    page.goto(f"{network}measurements/upload/")
    page.get_by_label("Measurement file").set_input_files(as_upload("bad.csv", BAD_MEASUREMENTS))
    expect(page.get_by_text("cannot be saved yet")).to_be_visible()
    await_htmx(page)
    check(page)

    page.goto("/networks/new/")
    page.get_by_label("Network file").set_input_files(matpower_data / "case9.m")
    page.get_by_label("Measurement file").set_input_files(as_upload("bad.csv", BAD_MEASUREMENTS))
    press(page, "Upload")
    places = ["row 3, column bus", "row 4, column type", "row 5, column sigma"]
    expect(page.locator(".problems td:first-child")).to_have_text([f"bad.csv, {p}" for p in places])
    check(page)
    page.goto("/networks/?search=case9")
    expect(page.get_by_text("No network has that in its name")).to_be_visible()


def test_the_pages_of_a_study(check, page, stranger, api, work, studies):
    estimate, diagnosis = studies
    api.call("comments/", {"study": diagnosis, "text": LONG})
    for address in ("/studies/", f"/studies/differences/?study={estimate}"):
        check(page, address)
    check(page, f"/studies/{estimate}/differences/{diagnosis}/")
    check(page, f"/studies/{estimate}/tables/measurements/")

    page.goto(f"/studies/{diagnosis}/")
    press(page, "Create link")
    page.get_by_text("Reproduce this study").click()
    expect(page.get_by_role("button", name="Copy Python")).to_be_visible()
    page.locator("summary", has_text="Download").click()
    check(page)

    stranger.goto(page.get_by_label("The study's link").input_value())
    stranger.get_by_role("combobox", name="Find a bus").fill("9")
    stranger.keyboard.press("Enter")
    expect(stranger.locator(".bus-panel h2")).to_contain_text("Bus 9")
    check(stranger)


def test_a_study_that_waits_is_cancelled_and_goes_to_the_bin(check, page, api, work):
    study = api.submit(work, "monte-carlo", trials=100_000)
    check(page, f"/studies/{study}/")
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Cancel study").click()
    expect(steps.await_verdict(page)).to_contain_text("cancelled")
    check(page)
    page.goto(f"/studies/{study}/delete/")
    press(page, "Move to the bin")
    check(page)
    follow(page, page.get_by_role("link", name="Delete for good"))
    check(page)


def test_the_pages_of_people_and_the_manual(check, page, stranger, work):
    for address in ("/account/", "/teams/"):
        check(page, address)
    page.goto(f"/teams/{work['team']}/")
    page.get_by_label("Role", exact=True).select_option("viewer")
    press(page, "Create invitation")
    check(page)

    for address in ("/login/", "/manual/getting-started/", "/manual/?search=tag+map"):
        check(stranger, address)
    check(stranger, page.get_by_label("The invitation's link").input_value())
    create_account(stranger, "a-viewer-whose-name-is-longer-than-the-sidebar")
    check(stranger, "/gallery/")
    check_refusal(check, stranger, "/nothing/", 404)
    check_refusal(check, stranger, f"/networks/{work['network']}/what-if/", 403)


@pytest.mark.exhaustive
def test_the_api_page_lists_the_routes(check, page):
    page.goto("/api/v1/docs/")
    expect(page.locator("#operations-studies-studies_create")).to_be_visible()
    check(page)
