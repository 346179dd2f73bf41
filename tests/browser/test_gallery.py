import re

import pytest
from playwright.sync_api import expect

from estimation.studies.gallery import GALLERY
from tests.browser.steps import await_verdict
from tests.support.sweeps import sampled

# How many numbers a figure has to draw, in whatever form they came to Plotly.
NUMBERS = """plot => (plot._fullData ?? [])
    .flatMap(trace => [trace.x, trace.y, trace.z].flatMap(values => Array.from(values ?? [])))
    .flatMap(value => value?.length && typeof value !== "string" ? Array.from(value) : value)
    .filter(Number.isFinite).length"""


@pytest.mark.parametrize("name", sampled(GALLERY, ["day-of-tracking"]))
def test_one_click_leads_to_figures_that_hold_data(page, name):
    ready = GALLERY[name]
    page.goto("/gallery/")
    page.get_by_role("button", name=ready.title).click()
    expect(await_verdict(page)).to_have_class(re.compile("good|doubtful"))
    expect(page.get_by_role("region", name="What to look at")).to_contain_text(ready.note)
    plots = page.locator("[data-plot]:visible").all()
    assert plots
    for plot in plots:
        plot.scroll_into_view_if_needed()
        expect(plot.locator(".main-svg").first).to_be_attached()
        assert plot.evaluate(NUMBERS) >= 2, plot.get_attribute("data-plot")
    if ready.name == "day-of-tracking":
        expect(await_verdict(page)).to_contain_text("1 sudden change and 4 bad readings")
        assert len(plots) == 7
        assert_the_slider_moves(page.locator("#voltage-profile .plot"))


def assert_the_slider_moves(plot):
    before = plot.evaluate("plot => plot.data[0].y")
    plot.locator(".slider-rail-touch-rect").click()
    expect(plot.locator(".slider-label").first).not_to_have_text("At 00:00")
    assert plot.evaluate("plot => plot.data[0].y") != before
