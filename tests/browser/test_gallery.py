import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from estimation.studies.gallery import GALLERY

# How many numbers a figure has to draw, in whatever form they came to Plotly.
NUMBERS = """plot => (plot._fullData ?? [])
    .flatMap(trace => [trace.x, trace.y, trace.z].flatMap(values => Array.from(values ?? [])))
    .flatMap(value => value?.length && typeof value !== "string" ? Array.from(value) : value)
    .filter(Number.isFinite).length"""


@pytest.mark.parametrize("ready", GALLERY.values(), ids=list(GALLERY))
def test_one_click_leads_to_figures_that_hold_data(logged_in, ready):
    page = logged_in
    page.get_by_role("button", name=ready.title).click()
    expect(page.locator(".verdict.good, .verdict.doubtful")).to_be_visible(timeout=90_000)
    expect(page.get_by_role("region", name="What to look at")).to_contain_text(ready.note)
    plots = page.locator("[data-plot]:visible").all()
    assert plots
    for plot in plots:
        plot.scroll_into_view_if_needed()
        expect(plot.locator(".main-svg").first).to_be_attached()
        assert plot.evaluate(NUMBERS) >= 2, plot.get_attribute("data-plot")


def test_a_form_follows_the_method_and_leads_to_an_error(logged_in):
    page = logged_in
    page.get_by_role("button", name=GALLERY["first-estimate"].title).click()
    expect(page.locator(".verdict")).to_be_visible()
    network = page.locator(".subtitle a").first.get_attribute("href")
    page.goto(f"{network}studies/new/")
    areas, tolerance = page.get_by_label("Areas"), page.get_by_label("Tolerance")
    expect(areas).to_be_hidden()
    page.get_by_label("Method", exact=True).select_option("multi-area")
    expect(areas).to_be_visible()
    page.get_by_text("More options").click()
    tolerance.fill("-1")
    expect(page.get_by_text("Default: 1e-8")).to_be_visible()
    page.get_by_text("More options").click()
    page.get_by_role("button", name="Run study").click()
    expect(tolerance).to_have_accessible_description(re.compile("greater than 0"))
    expect(tolerance).to_be_focused()


def test_the_gallery_and_the_manual_suit_a_phone_and_a_screen_reader(logged_in):
    page = logged_in
    page.set_viewport_size({"width": 390, "height": 800})
    for address in ("/gallery/", "/manual/getting-started/", "/manual/?search=tag+map"):
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, address
        assert [fault["id"] for fault in Axe().run(page).response["violations"]] == [], address
