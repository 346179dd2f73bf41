"""One Chromium and one real server with a worker, where one user has logged in."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.steps import create_account, watching
from tests.support.processes import Api, Installation, wait_for

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is missing: install the package chromium")
    # Routing requests through Playwright would do the same, but turns the browser's cache off.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", offline]
        )
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def installation(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("studio"))


@pytest.fixture(scope="package")
def server(installation):
    with installation.serving() as process:
        yield process
        assert "Traceback" not in process.output()


@pytest.fixture(scope="package")
def owner_window(chromium, server):
    """Its user came through the link that the server printed."""
    context = chromium.new_context(base_url=server.address)
    with watching(context, server.address) as page:
        page.goto(server.links[1])
        create_account(page, "ada")
    return context


@pytest.fixture
def page(owner_window, server):
    with watching(owner_window, server.address) as page:
        yield page


@pytest.fixture
def stranger(chromium, server):
    """A page on which nobody has logged in."""
    with (
        chromium.new_context(base_url=server.address) as context,
        watching(context, server.address) as page,
    ):
        yield page


@pytest.fixture(scope="package")
def api(owner_window, server):
    with watching(owner_window, server.address) as page:
        page.goto("/account/")
        page.get_by_label("Name").fill("tests")
        page.get_by_role("button", name="Create token").click()
        api = Api(server, page.get_by_label("The new token").input_value())
    wait_for(api.workers, 60)
    return api


@pytest.fixture(scope="package")
def case(api):
    return api.simulated_case()


@pytest.fixture(scope="package")
def study(api, case):
    """The id of an estimate of IEEE 14, which has ended."""
    return api.result(api.submit(case))["id"]
