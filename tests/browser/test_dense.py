"""A large network's diagram, whose markers and branches dense.js draws in Plotly's place."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.processes import wait_for
from tests.support.sweeps import sampled

# How far the nearest drawn marker lies from where Plotly's axes put a bus.
MISS = """(plot) => {
  const { xaxis, yaxis } = plot._fullLayout, { x, y } = figures.of(plot).diagram.network;
  const drawn = [...plot.querySelectorAll(".dense")].flatMap((path) =>
    [...path.getAttribute("d").matchAll(/M(\\S+) ([^hL]+)h/g)]);
  const [across, up] = [xaxis.d2p(x[0]), yaxis.d2p(y[0])];
  return Math.min(...drawn.map((at) => Math.hypot(at[1] - across, at[2] - up)));
}"""

# How far the diagram's own conversion to pixels, which pointing uses, lies from Plotly's.
DRIFT = """(plot) => {
  const { xaxis, yaxis } = plot._fullLayout, { network, toPixels } = figures.of(plot).diagram;
  const [x, y] = [network.x[0], network.y[0]];
  return Math.hypot(toPixels[0](x) - xaxis.d2p(x), toPixels[1](y) - yaxis.d2p(y));
}"""


def paths(plot):
    return "".join(
        plot.locator(".dense").evaluate_all("(all) => all.map((p) => p.getAttribute('d'))")
    )


def test_every_bus_and_branch_is_drawn_follows_a_zoom_and_is_saved(page, api, matpower_data):
    network = api.upload("networks/", matpower_data / "case1354pegase.m")
    page.goto(f"/networks/{network}/")
    plot = page.locator("[data-plot=diagram]")
    expect(plot.locator(".dense").first).to_be_attached()
    before = paths(plot)
    assert (before.count("h0"), before.count("L")) == (1354, 1991)

    with page.expect_download() as download:
        page.get_by_role("button", name="Download Diagram as SVG").click()
    picture = download.value.path().read_text()
    assert picture.count('class="point"') == 1354
    assert picture.count('class="js-line"') == 1991

    page.get_by_role("button", name="Zoom in").click()
    wait_for(lambda: paths(plot) != before)
    assert plot.evaluate(MISS) < 0.1
    assert plot.evaluate(DRIFT) < 0.1

    page.get_by_role("combobox").fill("4231")
    page.keyboard.press("Enter")
    expect(plot.locator(".diagram-notes").get_by_text("4231", exact=True)).to_be_visible()
    assert plot.evaluate(DRIFT) < 0.1


def test_a_chart_by_bus_puts_each_marker_at_its_bus(page, api):
    study = api.result(api.submit(api.simulated_case("pegase1354"), "observability"))
    page.goto(f"/studies/{study['id']}/")
    plot = page.locator("[data-plot=expected-voltage-error]")
    expect(plot.locator(".dense").first).to_be_attached()
    # The ids have gaps, but the buses stand evenly, in the file's order.
    steps = np.diff([float(x) for x in re.findall(r"M(\S+) ", paths(plot))])
    assert len(steps) == 1353
    assert steps == pytest.approx(steps.mean(), abs=0.11)


@pytest.fixture(scope="module")
def large_network(api):
    return api.call("networks/example/", {"example": "pegase1354"})["id"]


@pytest.mark.parametrize(
    "member",
    sampled(["_fullLayout", "__data__", "_length", "c2p", "scatterlayer .trace"], ["_fullLayout"]),
)
def test_without_a_private_member_plotly_draws_the_whole_diagram(page, large_network, member):
    """Plotly needs its members itself, so our scripts are made to ask for another name."""
    renamed = []

    def rename(route):
        script = route.fetch().text()
        renamed.append(member in script)
        route.fulfill(body=script.replace(member, "gone"), content_type="text/javascript")

    page.route(re.compile(r"/reports/(dense|diagram|figures)\."), rename)
    page.goto(f"/networks/{large_network}/")
    plot = page.locator("[data-plot=diagram]")
    expect(plot.locator(".scatterlayer .js-line")).to_have_count(1991)
    expect(plot.locator(".scatterlayer .point")).to_have_count(1354)
    expect(plot.locator(".scatterlayer .point").first).to_be_visible()
    assert any(renamed)
    assert plot.locator(".dense").count() == 0

    with page.expect_download() as download:
        page.get_by_role("button", name="Download Diagram as SVG").click()
    assert 'class="point"' in download.value.path().read_text()
    page.get_by_role("combobox").fill("4231")
    page.keyboard.press("Enter")
    expect(plot.locator(".diagram-notes").get_by_text("4231", exact=True)).to_be_visible()
