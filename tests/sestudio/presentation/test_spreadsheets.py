import io

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from estimation.arrays import TEXT
from estimation.studies.report import Column, Table
from sestudio.presentation import spreadsheets
from tests.support.studio import api_of


def opened(*tables):
    output = io.BytesIO()
    with spreadsheets.spreadsheet(output) as book:
        for table in tables:
            book.add_table(table, np.arange(len(table)))
    return openpyxl.load_workbook(output)


def cells(values, style=".4g"):
    sheet = opened(Table("T", [Column("value", "Value", values, style=style)])).active
    return [sheet.cell(row + 2, 1) for row in range(len(values))]


def test_the_api_gives_a_sorted_and_searched_table_as_xlsx(owner, study):
    address = f"/api/v1/studies/{study.pk}/tables/measurements/?ordering=-value&search=vm"
    api = api_of(owner)
    listed, response = api.get(address).json(), api.get(f"{address}&format=xlsx")
    assert response["Content-Disposition"].endswith('measurements.xlsx"')
    sheet = openpyxl.load_workbook(io.BytesIO(response.content)).active
    headings, *rows = sheet.values
    assert sheet.freeze_panes == "B2"
    assert len(headings) == len(listed["columns"])
    assert 1 < len(rows) == listed["count"] < len(study.load_table("measurements"))
    for row, expected in zip(rows, listed["results"], strict=True):
        for cell, value in zip(row, expected.values(), strict=True):
            assert cell == (None if value == "" else value)


def test_text_stays_text():
    texts = ["=1+1", "{=A1}", "@SUM(A1)", "007", "http://localhost/", "<r><t>a & b</t></r>", "é😀"]
    found = cells(np.array(texts, TEXT))
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in found] == [
        (text, "s", None) for text in texts
    ]


@pytest.mark.parametrize(
    ("value", "style", "shown"),
    [
        (1.0123456789, ".4f", "0.0000"),
        (-1234.5678, ",.2f", "#,##0.00"),
        (0.012345, ".2g", "0.000"),
        (1.234e-9, ".3g", "0.00E+00"),
        (0.95, ".1%", "0.0%"),
        (123456789012, ".4g", "0"),
    ],
)
def test_a_number_keeps_its_value_and_shows_the_digits_of_its_style(value, style, shown):
    (cell,) = cells(np.array([value]), style)
    assert (cell.value, cell.number_format) == (value, shown)


def test_what_excel_cannot_hold_is_not_changed_in_silence():
    assert [cell.value for cell in cells(np.array([np.nan, np.inf, 1]))] == [None, None, 1]
    assert cells(np.array([2**53 + 1]))[0].value == "9007199254740993"
    fits, cut = (cell.value for cell in cells(np.array(["a" * 32_767, "😀" * 20_000], TEXT)))
    assert fits == "a" * 32_767
    assert cut.endswith("[cut to fit a cell]")
    assert len(cut.encode("utf-16-le")) <= 2 * 32_767


def test_a_long_table_continues_on_sheets_with_names_that_excel_takes(monkeypatch):
    monkeypatch.setattr(spreadsheets, "MAX_ROWS", 2)
    column = Column("p_mw", "Flow", np.arange(5), "MW")
    book = opened(Table("P/Q: a title of more than 31 letters", [column]))
    assert book.sheetnames[:2] == [
        "P Q  a title of more than 31 le",
        "P Q  a title of more than 3 (2)",
    ]
    columns = [[row[0] for row in sheet.values] for sheet in book]
    assert columns == [["Flow (MW)", 0, 1], ["Flow (MW)", 2, 3], ["Flow (MW)", 4]]
    empty = Table("History", [Column("id", "Id", np.array([], TEXT))])
    assert list(opened(empty)["History (2)"].values) == [("Id",)]


def test_a_second_reader_finds_every_cell_of_a_table_written_in_pieces(monkeypatch):
    monkeypatch.setattr(spreadsheets, "_CELLS_AT_ONCE", 100)
    draw, texts = np.random.default_rng(0), [" a\tb\r\n", "\x1b[0m", "_x0041_", "]]>&amp;", ""]
    arrays = [
        np.array(texts * 20, TEXT),
        draw.random(100) < 0.5,
        np.ma.masked_array(draw.integers(-9, 9, 100), draw.random(100) < 0.2),
        *(draw.normal(size=100) * 10.0 ** draw.integers(-20, 20, 100) for _ in range(27)),
    ]
    table = Table("T", [Column(f"c{n}", f"C{n}", values) for n, values in enumerate(arrays)])
    content = spreadsheets.table_xlsx(table, np.arange(100))
    _, *rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert rows == [["" if cell is None else cell for cell in row.values()] for row in table.rows()]
    streamed = openpyxl.load_workbook(io.BytesIO(content), read_only=True).active
    assert streamed.calculate_dimension() == "A1:AD101"


def test_a_heading_stays_text_too():
    text, output = "<r><t>a & b</t></r>", io.BytesIO()
    with spreadsheets.spreadsheet(output) as book:
        book.add_table(Table("T", [Column("a", text, np.ones(1))]), np.arange(1))
    assert openpyxl.load_workbook(output).active["A1"].value == text
