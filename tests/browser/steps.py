"""What the browser tests do again and again."""

from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.processes import wait_for

PASSWORD = "three-phase-fault"

_AXE = """async (rules) => {
  const options = { resultTypes: ["violations"], ...(rules && { runOnly: rules }) };
  const { violations } = await axe.run({ exclude: ".plot svg" }, options);
  return violations.filter(({ impact }) => ["serious", "critical"].includes(impact))
    .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
}"""
# The rules whose outcome a theme or a width can change.
_OF_LOOKS = ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]


@contextmanager
def watching(context, origin):
    """A new page, which must log no error and ask nothing of another origin.

    A test removes those of its `faults` that it brings about on purpose.
    """
    page = context.new_page()
    page.faults = faults = []
    own = (f"{origin}/", "blob:", "data:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda entry: entry.type == "error" and faults.append(entry.text))
    yield page
    page.close()
    assert not faults, faults


def follow(page, control):
    """Clicks, and waits for the next page and its scripts."""
    with page.expect_event("load"):
        control.click()


def press(page, name):
    follow(page, page.get_by_role("button", name=name))


def await_verdict(page):
    """A waiting page reloads itself, and shows its verdict before its scripts have run."""
    verdict = page.get_by_label("Verdict")
    expect(verdict).to_be_visible(timeout=90_000)
    page.wait_for_load_state()
    return verdict


def await_htmx(page):
    """What htmx swaps in does not work until it has settled."""
    expect(page.locator(".htmx-request, .htmx-swapping, .htmx-settling")).to_have_count(0)


def create_account(page, name):
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("Repeat it").fill(PASSWORD)
    press(page, "Create account")
    expect(page.get_by_role("button", name="Log out")).to_be_visible()


def as_upload(name, content):
    return {"name": name, "mimeType": "text/plain", "buffer": content}


def serious_faults(page, rules=None):
    """What axe-core finds. The insides of a plot are one picture, with a description."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    return page.evaluate(_AXE, rules)


def assert_suits_everyone(page):
    """In light on a desktop, and then in dark on a phone."""
    expect(page.get_by_text("Loading the table")).to_have_count(0)
    desktop = page.viewport_size
    faults = serious_faults(page)
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 390, "height": 800})
    wait_for(lambda: page.evaluate("document.documentElement.scrollWidth <= innerWidth"), 10)
    faults += serious_faults(page, _OF_LOOKS)
    assert not faults, (page.url, faults)
    page.emulate_media(color_scheme="light")
    page.set_viewport_size(desktop)
