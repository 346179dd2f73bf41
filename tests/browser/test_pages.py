from playwright.sync_api import expect

from tests.support.studio import BAD_MEASUREMENTS


def estimate_example(page, title):
    page.goto("/networks/new/")
    page.get_by_role("button").get_by_text(title, exact=True).click()
    page.get_by_role("link", name="Simulate measurements").click()
    page.get_by_role("button", name="Simulate").click()
    page.get_by_role("link", name="Estimate").click()
    page.get_by_role("button", name="Run study").click()
    expect(page.locator(".js-plotly-plot")).to_have_count(6)


def test_a_bad_file_lists_every_problem_and_stores_nothing(logged_in, matpower_data, tmp_path):
    page, bad = logged_in, tmp_path / "bad.csv"
    bad.write_bytes(BAD_MEASUREMENTS)
    page.goto("/networks/new/")
    page.get_by_label("Network file").set_input_files(matpower_data / "case14.m")
    page.get_by_label("Measurement file").set_input_files(bad)
    page.get_by_role("button", name="Upload").click()

    expect(page.locator(".problems td:first-child")).to_have_text(
        [
            "bad.csv, row 3, column bus",
            "bad.csv, row 4, column type",
            "bad.csv, row 5, column sigma",
        ]
    )
    page.goto("/networks/?search=case14")
    expect(page.get_by_text("No network has that in its name")).to_be_visible()


def test_tables_switch_page_and_search_in_place(logged_in):
    page = logged_in
    estimate_example(page, "IEEE 14-bus")
    address = page.url
    page.locator(".tabs").get_by_role("link", name="Measurements").click()
    expect(page.locator(".pager")).to_contain_text("1 to 25 of 82")
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".pager")).to_contain_text("26 to 50 of 82")
    page.get_by_role("searchbox").press_sequentially("vm")
    expect(page.locator(".data tbody tr")).to_have_count(14)
    expect(page.get_by_role("searchbox")).to_be_focused()
    assert page.url == address


def test_figures_follow_the_theme_and_pages_fit_a_phone(logged_in):
    page = logged_in
    page.set_viewport_size({"width": 375, "height": 700})
    estimate_example(page, "33-bus feeder")
    canvas = page.locator("#voltage-profile .main-svg").first
    expect(canvas).to_have_css("background-color", "rgb(255, 255, 255)")
    page.get_by_role("button", name="Switch between light and dark").click()
    expect(canvas).to_have_css("background-color", "rgb(22, 29, 40)")

    network = page.locator(".subtitle a").first.get_attribute("href")
    for address in (
        page.url,
        network,
        f"{network}studies/new/",
        "/",
        "/studies/",
        "/networks/new/",
    ):
        page.goto(address, wait_until="networkidle")
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, address


def test_the_api_page_lists_the_routes(page):
    page.goto("/api/v1/docs/")
    expect(page.locator("#operations-studies-studies_create")).to_be_visible()
