from playwright.sync_api import expect

from tests.support.studio import faulty_files


def test_a_diagnosis_is_drawn_and_its_corrections_are_saved(logged_in, matpower_data):
    page = logged_in
    network, readings = faulty_files((matpower_data / "case14.m").read_bytes())
    page.goto("/networks/new/")
    for field, name, content in (
        ("Network", "grid.m", network),
        ("Measurement", "a.csv", readings),
    ):
        file = {"name": name, "mimeType": "text/plain", "buffer": content}
        page.get_by_label(f"{field} file").set_input_files(file)
    page.get_by_role("button", name="Upload").click()
    page.get_by_role("link", name="New study").click()
    page.get_by_role("link", name="Diagnosis").click()
    page.get_by_role("button", name="Run study").click()

    expect(page.get_by_label("Verdict")).to_contain_text("x 2-3 and (Q 9 or shunt 9)")
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    page.get_by_role("radio", name="Set shunt 9").check()
    page.get_by_role("button", name="Save corrections and rerun").click()
    expect(page.get_by_label("Verdict")).to_contain_text("The readings and the network agree")
    page.get_by_role("link", name="grid (corrected)").click()
    expect(page.get_by_role("link", name="grid", exact=True)).to_be_visible()
