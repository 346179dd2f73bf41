from playwright.sync_api import expect


def test_a_day_is_tracked_and_the_slider_moves_the_profile(logged_in, matpower_data):
    page = logged_in
    page.goto("/networks/new/")
    page.get_by_label("Network file").set_input_files(matpower_data / "case14.m")
    page.get_by_role("button", name="Upload").click()
    page.get_by_role("link", name="New study").click()
    page.get_by_role("link", name="Tracking").click()
    page.get_by_role("link", name="An eventful day").click()
    page.get_by_label("Snapshots", exact=True).fill("96")
    page.get_by_role("button", name="Run study").click()

    expect(page.get_by_label("Verdict")).to_contain_text("1 sudden change and 4 bad readings")
    expect(page.locator(".js-plotly-plot")).to_have_count(7)
    plot = page.locator("#voltage-profile .plot")
    before = plot.evaluate("plot => plot.data[0].y")
    plot.locator(".slider-rail-touch-rect").click()
    expect(plot.locator(".slider-label").first).not_to_have_text("At 00:00")
    assert plot.evaluate("plot => plot.data[0].y") != before
