"""Times a study in Chromium, from the click that submits it until every figure is drawn.

    python -m benchmarks.page [CASE] [--runs N]

CASE is a MATPOWER case name. Each run uploads it anew, so nothing of it is prepared or laid out
beforehand. The server and the browser have shown one small study. The medians are printed.
The last column is the time from the click until the first figure, the diagram, is on the screen.
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import matpower
from playwright.sync_api import Page, sync_playwright

from tests.support.processes import Api, Installation

_PASSWORD = "three-phase-fault"
# In the page itself, since a question from outside waits behind the figures that come later.
_WATCH_FIRST = """requestAnimationFrame(function watch() {
  if (!document.querySelector("[data-plot] .trace path")) return requestAnimationFrame(watch);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => (window.firstShown = performance.now());
  port2.postMessage("after this frame");
})"""
_DRAWN = """document.querySelector("[data-plot]")
  && !document.querySelector("[data-plot]:not(:has(.trace path))")"""
_PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_NAVIGATION = """() => {
  const { requestStart, responseEnd } = performance.getEntriesByType("navigation")[0];
  return [(responseEnd - requestStart) / 1000, (performance.now() - responseEnd) / 1000];
}"""


def timed_study(page: Page, api: Api, case: str) -> list[float]:
    network = api.upload("networks/", Path(matpower.path_matpower) / "data" / f"{case}.m")
    api.call("measurement-sets/simulate/", {"network": network})
    page.goto(f"/networks/{network}/studies/new/")
    button = page.locator("main form button.primary")
    start = time.perf_counter()
    button.click()
    page.wait_for_function(f"() => {_DRAWN}", timeout=120_000)
    page.evaluate(_PAINTED)
    total = time.perf_counter() - start
    serving, drawing = page.evaluate(_NAVIGATION)
    first = total - page.evaluate("(performance.now() - firstShown) / 1000")
    return [total - serving - drawing, serving, drawing, total, first]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="case9241pegase", metavar="CASE")
    parser.add_argument("--runs", type=int, default=5)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        studio = Installation(Path(folder))
        studio.run("password", "ada", stdin=_PASSWORD).check_returncode()
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        with studio.serving() as server:
            api, page = Api(server, studio.token()), browser.new_page(base_url=server.address)
            page.add_init_script(_WATCH_FIRST)
            page.goto("/")
            page.get_by_label("Username").fill("ada")
            page.get_by_label("Password").fill(_PASSWORD)
            page.keyboard.press("Enter")
            page.wait_for_url("/")
            timed_study(page, api, "case14")
            runs = [timed_study(page, api, given.case) for _ in range(given.runs)]
    medians = [f"{statistics.median(times):.2f}" for times in zip(*runs, strict=True)]
    stages = ["Until the result", "Serving the page", "Drawing it", "In all", "First figure shown"]
    print(f"| Case | {' (s) | '.join(stages)} (s) |")
    print(f"|---|{'---:|' * len(stages)}\n| {given.case} | {' | '.join(medians)} |")


if __name__ == "__main__":
    main()
