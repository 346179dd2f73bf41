from playwright.sync_api import expect

from tests.browser.steps import await_htmx, follow, press

LOADS = "Export\n\nТочка;Вид;bus;Значение\nСевер;P;4;47800\nЮг;Нагрузка;5;7600\n"  # noqa: RUF001
EXPORT = "Timestamp,NORTH:V1,NORTH:F\n2024-01-31 10:00:00,106,50\n2024-01-31 10:00:01,105,50\n"


def open_upload(page, api):
    network = api.call("networks/example/", {"example": "ieee14"})["id"]
    page.goto(f"/networks/{network}/measurements/upload/")


def change(page, action):
    """Waits for the preview that the change asks for."""
    before = page.query_selector("#preview > *")
    action()
    before.wait_for_element_state("hidden")
    await_htmx(page)


def test_a_foreign_file_is_put_right_in_the_preview_and_then_saved(page, api, tmp_path):
    file = tmp_path / "loads.csv"
    file.write_bytes(LOADS.encode("cp1251"))
    open_upload(page, api)
    page.get_by_label("Measurement file").set_input_files(file)
    expect(page.get_by_text("cannot be saved yet")).to_be_visible()
    await_htmx(page)
    for label, option in {
        "Encoding": "windows-1251",
        "Точка": "id",
        "Вид": "type",
        "Значение": "value",
        "Нагрузка": "Active power",
        "Unit of active power": "kW",
        "A positive injection is": "load",
    }.items():
        change(page, lambda: page.get_by_label(label, exact=True).select_option(option))  # noqa: B023
    page.get_by_label("Sigma of active power").fill("2%")
    page.keyboard.press("Enter")
    expect(page.get_by_text("-0.478 to -0.076 pu")).to_be_visible()
    await_htmx(page)
    press(page, "Save measurements")
    expect(page.get_by_text("Значение → value")).to_be_visible()
    expect(page.get_by_role("row", name="Север")).to_contain_text("-47")


def test_a_wide_export_is_read_through_a_map_made_from_its_header(page, api, tmp_path):
    export, tag_map = tmp_path / "pmu.csv", tmp_path / "north.csv"
    export.write_text(EXPORT)
    open_upload(page, api)
    page.get_by_label("Measurement file").set_input_files(export)
    with page.expect_download() as download:
        page.get_by_role("button", name="Tag map to fill in").click()
    upload_page = page.url
    template = download.value.path().read_text()
    tag_map.write_text(template.replace("V1,,,,,,,", "V1,vm,1,,,1%,,0.01"))
    page.get_by_text("Tag map, for a PMU").click()
    page.get_by_label("New tag map").set_input_files(tag_map)
    expect(page.get_by_text("2 measurements read, in 2 snapshots")).to_be_visible()
    await_htmx(page)
    press(page, "Save measurements")
    expect(page.get_by_text("How the file was read")).to_be_visible()
    expect(page.get_by_role("cell", name="1.05", exact=True)).to_be_visible()

    page.goto(upload_page)
    page.get_by_label("Saved tag map").select_option("north")
    page.get_by_label("Measurement file").set_input_files(export)
    expect(page.get_by_text("2 measurements read")).to_be_visible()
    follow(page, page.get_by_role("link", name="Tag maps"))
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_text("no tag maps yet")).to_be_visible()
