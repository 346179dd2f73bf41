"""A study's code is run for real, and its report is opened with no server."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser.steps import serious_faults

NAME = "</script><b>it's</b>"


def saved(page, link, folder):
    with page.expect_download() as download:
        link.click()
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def test_the_code_on_a_studys_page_gives_the_same_result(
    page, api, installation, matpower_data, tmp_path
):
    if not shutil.which("curl"):
        pytest.skip("curl is missing: install the package curl")
    network = api.upload("networks/", matpower_data / "case14.m")
    readings = api.call("measurement-sets/simulate/", {"network": network, "plan": {"seed": 5}})
    case = {"network": network, "measurement_set": readings["id"]}
    study = api.submit(case, method="multi-area", areas="1-5:o'$x 6-14:south")
    api.result(study)
    voltages = [row["vm_pu"] for row in api.rows(study)]

    folder = tmp_path / "elsewhere"
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(f"/studies/{study}/")
    page.get_by_text("Reproduce this study").click()
    saved(page, page.locator("#reproduction").get_by_role("link", name="case14.m"), folder)

    def copied(title):
        page.get_by_role("button", name=f"Copy {title}").click()
        expect(page.get_by_role("button", name=f"Copied {title}")).to_be_visible()
        return page.evaluate("navigator.clipboard.readText()")

    def run(*command):
        names = installation.environment | {"TOKEN": api.token, "no_proxy": "*"}
        return subprocess.check_output(command, cwd=folder, env=names, text=True, timeout=120)

    again = json.loads(run("sh", "-ec", copied("curl")))
    assert again["id"] != study
    assert [row["vm_pu"] for row in api.rows(again["id"])] == voltages

    printing = 'print(report.tables["buses"]["vm_pu"].tolist())'
    by_python = run(sys.executable, "-c", copied("Python") + printing)
    assert json.loads(by_python.splitlines()[-1]) == voltages

    program = f'sestudio() {{ {shlex.join(installation.command)} "$@"; }}\n'
    by_command = json.loads(run("sh", "-ec", f"{program}{copied('Command line').strip()} --json"))
    rows = by_command["tables"]["buses"]
    assert [row["vm_pu"] for row in rows] == pytest.approx(voltages, abs=1e-12)
    assert api.token not in page.content()


def test_the_report_opens_from_a_file_and_fits_its_paper(page, api, case, chromium, tmp_path):
    study = api.call("studies/", {"kind": "estimate", "name": NAME, **case})["id"]
    verdict = api.result(study)["summary"]["verdict"]
    page.goto(f"/studies/{study}/")
    page.locator("summary", has_text="Download").click()
    report = saved(page, page.get_by_role("link", name=re.compile("^Report")), tmp_path)

    figures = page.locator("figure").count()
    page, noise = chromium.new_page(color_scheme="dark"), []
    page.on("request", lambda request: noise.append(request.url))
    page.on("console", lambda entry: noise.append(entry.text))
    page.on("pageerror", lambda error: noise.append(str(error)))
    page.goto(report.as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(page.get_by_role("heading", name=verdict)).to_be_visible()
    expect(page.locator(".plot:has(.trace)")).to_have_count(figures)
    assert serious_faults(page) == []
    assert noise == [report.as_uri()]

    image = saved(page, page.get_by_role("button", name="Download Convergence as PNG"), tmp_path)
    assert image.read_bytes().startswith(b"\x89PNG")

    page.emulate_media(media="print")
    edges = page.locator("main, table, .main-svg, pre").evaluate_all(
        "all => all.map(one => one.getBoundingClientRect().right)"
    )
    assert max(edges) <= edges[0] + 1
    page.close()
