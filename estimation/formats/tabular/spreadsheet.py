"""Reads the sheets of a workbook as rows of text, the same as if they had been saved as CSV."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from estimation.errors import InputError
from estimation.formats.source import Source, read_member
from estimation.formats.tabular.xlsx_details import XlsxDetails

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 500_000_000
_MAX_CELLS = 20_000_000


def is_workbook(source: Source) -> bool:
    return source.data.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(source: Source, warnings: list[str]) -> Iterator[tuple[str, list[list[str]]]]:
    """The name and rows of each sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum  # slow to load, and seldom needed

    with _refusing_damage(source):
        details = _xlsx_details(source)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    if details is None:
        warnings.append(
            "An error cell in an .xls or .ods workbook is read as empty, and a percentage in .xls "
            "as a plain number (1% as 0.01). If the file has any, save it as .xlsx or CSV."
        )
    cells_left = _MAX_CELLS
    for sheet in workbook.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet:
            continue
        with _refusing_damage(source):
            # A sheet is held as a full rectangle, however few of its cells are filled.
            cells_left -= details.extent(sheet.name) if details else 0
            if cells_left < 0:
                raise source.refusal(
                    f"its sheets span more than {_MAX_CELLS:,} cells; delete the stray cells far "
                    f"from the table in sheet {sheet.name!r}, or save the table as CSV"
                )
            values = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            rows = [[cell if type(cell) is str else _text(cell) for cell in row] for row in values]
            if details:
                details.restore(sheet.name, rows)
        yield sheet.name, rows


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)


def _xlsx_details(source: Source) -> XlsxDetails | None:
    if not source.data.startswith(_ZIP):
        return None
    package = zipfile.ZipFile(io.BytesIO(source.data))
    if sum(member.file_size for member in package.infolist()) > _MAX_UNPACKED_BYTES:
        raise source.refusal(f"it unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB; use CSV")
    if "xl/workbook.xml" in package.namelist():
        return XlsxDetails(package)
    if "content.xml" not in package.namelist():
        raise source.refusal("it is a zip archive, but not an .xlsx or .ods workbook")
    if b'value-type="percentage"' in read_member(package, "content.xml"):
        raise source.refusal("cells formatted as percentages are read only from .xlsx or CSV")
    return None


@contextmanager
def _refusing_damage(source: Source) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        raise source.refusal(
            "it is not a workbook that can be read: it is damaged, protected by a password, or "
            "some other kind of archive"
        ) from error
