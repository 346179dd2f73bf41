import io
import zipfile
from datetime import datetime

import openpyxl
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Readings")
    for row in (
        [],
        [None, "Morning export"],
        [None, "ID", "Type", "Bus", "To bus", "Value", "Sigma", "Time"],
        [None, 7, "vm", 10, None, 1.006, 0.004, datetime(2024, 1, 2, 3, 4)],
        [],
        [None, None, "p", 20, 10, -24.5, 0.02, datetime(2024, 1, 1, 3, 4)],
    ):
        sheet.append(row)
    return book


def saved(workbook):
    output = io.BytesIO()
    workbook.save(output)
    return output.getvalue()


def test_the_table_is_found_on_any_sheet(read, workbook):
    rows = read(saved(workbook))
    assert rows.ids.tolist() == ["7", "row 6"]
    assert_allclose(rows.values, [1.006, -0.49])
    assert_allclose(rows.sigmas, [0.004, 0.0004])
    assert rows.times == ("2024-01-01 03:04:00", "2024-01-02 03:04:00")
    assert rows.warnings == ()


@pytest.mark.parametrize(
    ("style", "sigma"), [("0%", 0.0098), ("0.0%", 0.0098), ('0.00" %"', 0.0004)]
)
def test_a_cell_shown_as_a_percentage_is_a_share_of_the_reading(read, workbook, style, sigma):
    workbook["Readings"]["G6"].number_format = style
    assert read(saved(workbook)).sigmas[1] == pytest.approx(sigma)


def test_an_error_cell_does_not_turn_a_flow_into_an_injection(read, problems, workbook):
    workbook["Readings"]["E6"] = "#N/A"
    (problem,) = problems(read, saved(workbook))
    assert (problem.row, problem.column) == (6, "to_bus")


def test_a_second_table_is_not_passed_over_in_silence(read, workbook):
    workbook.copy_worksheet(workbook["Readings"]).title = "Evening"
    assert "'Evening'" in read(saved(workbook)).warnings[0]


def test_a_stray_cell_far_away_does_not_exhaust_memory(read, problems, workbook):
    workbook["Readings"]["XFD1048576"] = "x"
    assert "stray cells" in problems(read, saved(workbook))[0].cause


def open_document(sigma_type):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def text(word):
        return f'<table:table-cell office:value-type="string"><text:p>{word}</text:p></table:table-cell>'  # noqa: E501

    sigma = f'<table:table-cell office:value-type="{sigma_type}" office:value="0.5"/>'
    rows = row(*map(text, ["type", "bus", "value", "sigma"])) + row(*map(text, ["p", 10, 5]), sigma)
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as package:
        package.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        package.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        package.writestr("content.xml", f'<table:table table:name="A">{rows}</table:table>')
    return output.getvalue()


def test_an_ods_workbook_is_read_unless_it_has_percentages(read, problems):
    assert read(open_document("float")).sigmas.tolist() == [0.01]
    assert "percentages" in problems(read, open_document("percentage"))[0].cause
