from playwright.sync_api import expect

from tests.browser.steps import await_htmx, await_verdict


def test_a_change_goes_from_the_editor_to_a_comparison(page, study):
    page.goto(f"/studies/{study}/what-if/?bus=9")
    page.get_by_role("button", name="Disable V 9").click()
    expect(page.locator("#pending li")).to_have_count(1)
    await_htmx(page)
    page.get_by_label("Name", exact=True).fill("Another tap")
    page.get_by_role("link", name="Edit Branch 9").click()
    expect(page.get_by_label("State")).to_be_focused()
    page.get_by_label("Tap").fill("0")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("greater than 0")
    await_htmx(page)
    page.get_by_label("Tap").fill("0.98")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="Edit Branch 9")).to_be_focused()
    expect(page.locator("#pending li")).to_have_count(2)
    await_htmx(page)

    page.get_by_role("button", name="Save and rerun").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Another tap")
    await_verdict(page)
    page.get_by_role("link", name="Compare with before").click()
    expect(page.get_by_role("row", name="branch 9 tap 0.969 0.98")).to_be_visible()
    expect(page.locator("#difference-vm-pu .point")).to_have_count(2 * 14)
