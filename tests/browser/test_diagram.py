"""The diagram's layers, search and bus panel, and the pictures that a figure saves."""

import struct
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from tests.browser.steps import await_htmx

# The point on the screen that lies midway between some buses, which are given by position.
SPOT = """(plot, buses) => {
  const { xaxis, yaxis } = plot._fullLayout, { x, y } = figures.of(plot).diagram.network;
  const { left, top } = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const mean = (values) => buses.reduce((sum, bus) => sum + values[bus], 0) / buses.length;
  return [left + xaxis.d2p(mean(x)), top + yaxis.d2p(mean(y))];
}"""


def test_a_bus_is_pointed_at_chosen_and_found(page, api, study):
    voltage = api.rows(study)[3]["vm_pu"]
    page.goto(f"/studies/{study}/")
    plot, tip, panel = (page.locator(s) for s in ("#diagram .plot", ".diagram-tip", ".bus-panel"))
    expect(plot).to_have_accessible_name(
        "Voltage across the network. A diagram of 14 buses and 20 branches. Above its limit."
    )
    plot.scroll_into_view_if_needed()
    page.mouse.move(*plot.evaluate(SPOT, [3]))
    expect(tip).to_contain_text(f"Voltage: {voltage:.4f} pu")

    page.get_by_role("button", name="Flow", exact=True).click()
    expect(page.locator("#diagram h2")).to_have_text("Active power flow across the network")
    page.mouse.move(*plot.evaluate(SPOT, [0, 1]))
    expect(tip).to_contain_text("Branch 1, bus 1 to 2Active power flow: 15")

    page.mouse.click(*plot.evaluate(SPOT, [3]))
    expect(panel).to_contain_text(f"{voltage:.4f} pu")
    panel.get_by_role("link", name="9", exact=True).click()
    expect(panel.locator("h2")).to_contain_text("Bus 9")

    search = page.get_by_role("combobox", name="Find a bus")
    search.fill("nowhere")
    expect(page.get_by_text("No bus has that id or name.")).to_be_visible()
    search.fill("lv")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(panel.locator("h2")).to_contain_text("Bus 10")
    expect(panel).to_be_focused()
    ring, box = (plot.locator(s).bounding_box() for s in (".diagram-notes circle", ".nsewdrag"))
    middle = (box["x"] + panel.bounding_box()["x"]) / 2
    assert ring["x"] + ring["width"] / 2 == pytest.approx(middle, abs=2)
    page.keyboard.press("Escape")
    expect(search).to_be_focused()

    page.get_by_label("Only the 3 marked rows").check()
    expect(page.locator(".table-slot tbody tr")).to_have_count(3)
    await_htmx(page)
    page.locator(".table-slot").get_by_role("link", name="8", exact=True).click()
    expect(panel.locator("mark")).to_contain_text("above its limit")


def test_a_figure_is_saved_with_its_title_in_the_theme_of_the_page(page, study):
    page.emulate_media(color_scheme="dark")
    page.goto(f"/studies/{study}/")

    def saved(format):
        with page.expect_download() as download:
            page.get_by_role("button", name=f"Download Voltage profile as {format}").press("Enter")
        assert download.value.suggested_filename == f"voltage-profile.{format.lower()}"
        return download.value.path().read_bytes()

    svg = ElementTree.fromstring(saved("SVG"))
    assert {"Voltage profile", "Voltage (pu)", "Beyond a limit"} <= set(svg.itertext())
    assert "rgb(22, 29, 40)" in svg[0].get("style")
    png = saved("PNG")
    assert png.startswith(b"\x89PNG")
    assert struct.unpack(">I", png[16:20]) == (2 * int(svg.get("width")),)
