"""A large network's diagram, whose markers and branches dense.js draws in Plotly's place."""

from playwright.sync_api import expect

from tests.support.processes import Api

# Where the page draws the marker that lies nearest to where Plotly's axes put the first bus.
MISS = """(plot) => {
  const { xaxis, yaxis } = plot._fullLayout, { x, y } = plot.data.find((trace) => trace.marker);
  const drawn = [...plot.querySelectorAll(".dense")].flatMap((path) =>
    [...path.getAttribute("d").matchAll(/M(\\S+) (\\S+?)h/g)]);
  const [across, up] = [xaxis.d2p(x[0]), yaxis.d2p(y[0])];
  return Math.min(...drawn.map((at) => Math.hypot(at[1] - across, at[2] - up)));
}"""


def strokes(plot, selector):
    paths = plot.locator(selector).evaluate_all("(all) => all.map((p) => p.getAttribute('d'))")
    return "".join(paths).count("M")


def test_every_bus_and_branch_is_drawn_and_follows_a_zoom(
    logged_in, account, installation, server, matpower_data
):
    api = Api(server, installation.token(account))
    network = api.upload("networks/", matpower_data / "case1354pegase.m")
    logged_in.goto(f"/networks/{network}/")
    plot = logged_in.locator("[data-plot=diagram]")
    expect(plot.locator(".dense")).to_have_count(1)
    # The 260 buses with generation are few enough for Plotly.
    assert strokes(plot, ".dense") == 1354 - 260
    assert strokes(plot, ".js-line") == 1991

    before = plot.locator(".dense").get_attribute("d")
    plot.hover()
    plot.locator("[data-title='Zoom in']").click()
    expect(plot.locator(".dense")).not_to_have_attribute("d", before)
    assert plot.evaluate(MISS) < 0.1
    assert strokes(plot, ".js-line") == 1991
