"""Tables, menus, forms and the theme, by keyboard where that matters."""

import re

from playwright.sync_api import expect

from tests.browser.steps import await_htmx, follow, press


def test_tables_switch_page_and_search_in_place_and_keep_the_focus(page, study):
    page.goto(f"/studies/{study}/")
    address, pager = page.url, page.locator(".pager")
    expect(page.locator(".data tbody tr")).to_have_count(14)
    page.locator(".tabs").get_by_role("link", name="Measurements").click()
    expect(pager).to_contain_text("1 to 25 of 82")
    page.get_by_role("link", name="Next").focus()
    for rows in ("26 to 50", "51 to 75", "76 to 82"):
        await_htmx(page)
        page.keyboard.press("Enter")
        expect(pager).to_contain_text(rows)
    expect(page.locator(".table-slot")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.type("vm")
    expect(page.locator(".data tbody tr")).to_have_count(14)
    expect(page.get_by_role("searchbox")).to_be_focused()
    assert page.url == address


def test_a_menu_closes_on_escape_on_a_click_elsewhere_and_when_the_focus_leaves(page, case):
    page.goto(f"/measurement-sets/{case['measurement_set']}/")
    button, choice = page.locator(".menu summary"), page.get_by_role("link", name="History")
    for keys in (["Tab", "Escape"], ["Shift+Tab"], ["Tab", "Tab", "Tab"], []):
        button.press("Enter")
        expect(choice).to_be_visible()
        for key in keys:
            page.keyboard.press(key)
        if not keys:
            page.get_by_role("heading", level=1).click()
        expect(choice).to_be_hidden()
        if "Escape" in keys:
            expect(button).to_be_focused()


def test_a_form_follows_the_method_and_leads_to_an_error(page, case):
    page.goto(f"/networks/{case['network']}/studies/new/")
    areas, tolerance = page.get_by_label("Areas"), page.get_by_label("Tolerance")
    expect(areas).to_be_hidden()
    page.get_by_label("Method", exact=True).select_option("multi-area")
    expect(areas).to_be_visible()
    page.get_by_text("More options").click()
    tolerance.fill("-1")
    expect(page.get_by_text("Default: 1e-8")).to_be_visible()
    page.get_by_text("More options").click()
    press(page, "Run study")
    expect(tolerance).to_have_accessible_description(re.compile("greater than 0"))
    expect(tolerance).to_be_focused()


def test_a_preset_fills_the_form(page, case):
    page.goto(f"/networks/{case['network']}/studies/new/?kind=tracking")
    before = page.locator(".option.changed").count()
    follow(page, page.get_by_role("link", name="An eventful day"))
    assert page.locator(".option.changed").count() > before


def test_figures_follow_the_theme_which_is_remembered(page, case):
    page.goto(f"/networks/{case['network']}/")
    page.locator(".plot").scroll_into_view_if_needed()
    canvas = page.locator(".main-svg").first
    expect(canvas).to_have_css("background-color", "rgb(255, 255, 255)")
    page.get_by_role("button", name="Switch between light and dark").click()
    try:
        expect(canvas).to_have_css("background-color", "rgb(22, 29, 40)")
        page.goto("/bin/")
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    finally:
        page.evaluate("localStorage.clear()")
