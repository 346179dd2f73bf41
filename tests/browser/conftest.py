"""Chromium, against a real server and worker."""

import shutil
import uuid

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import Installation

PASSWORD = "three-phase-fault"

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is missing: install the package chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture(scope="session")
def installation(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("studio"))


@pytest.fixture(scope="session")
def server(installation):
    with installation.serving() as process:
        yield process
        assert "Traceback" not in process.output()


@pytest.fixture
def page(chromium, server):
    """A page that fails its test if it logs an error or asks anything of another host."""
    faults = []

    def check_origin(route):
        if route.request.url.startswith(server.address + "/"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    context = chromium.new_context(base_url=server.address)
    context.route("**/*", check_origin)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda entry: entry.type == "error" and faults.append(entry.text))
    yield page
    context.close()
    assert not faults


@pytest.fixture(scope="module")
def account(installation, server):
    """The modules share a server, so each has a user of its own."""
    name = f"user-{uuid.uuid4().hex[:8]}"
    assert installation.run("password", name, stdin=PASSWORD).returncode == 0
    return name


@pytest.fixture
def logged_in(page, account):
    page.goto("/")
    page.get_by_label("Username").fill(account)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Log out")).to_be_visible()
    return page
