"""Files for the user to save, from pages and the API alike."""

from django.http import Http404, HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

import estimation as se
from estimation.arrays import Ints
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.formats.networks.matpower.writer import write_matpower
from estimation.formats.networks.workbook.writer import template_network
from estimation.formats.source import Source
from estimation.formats.tabular.csv_text import for_spreadsheets
from estimation.formats.writing import export_network
from estimation.studies.report import Table
from sestudio.cases import reading
from sestudio.cases.models import (
    Blob,
    StoredCase,
    StoredMeasurementSet,
    StoredNetwork,
    StoredTagMap,
)
from sestudio.presentation.spreadsheets import table_xlsx
from sestudio.presentation.tables import table_csv

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TYPES = {"csv": "text/csv; charset=utf-8", "html": "text/html; charset=utf-8", "xlsx": XLSX}


def table_download(table: Table, title: str, rows: Ints, format: str = "csv") -> HttpResponse:
    """`format` is "csv" or "xlsx"."""
    write = table_xlsx if format == "xlsx" else table_csv
    return titled_download(write(table, rows), title, format)


def titled_download(content: str | bytes, title: str, suffix: str) -> HttpResponse:
    return _attachment(content, _file_name(title, suffix), _TYPES[suffix])


def measurements_download(stored: StoredMeasurementSet) -> HttpResponse:
    """The file as it was uploaded, or a simulated set as a measurement file."""
    if stored.upload_id is not None:
        return uploaded_file(stored)
    text = se.write_measurements(stored.load(), stored.network.load())
    return _attachment(text, plain_file_name(stored), _TYPES["csv"])


def plain_file_name(stored: StoredMeasurementSet) -> str:
    """The name under which a set that was not uploaded is saved."""
    return _file_name(f"{stored.network.name} {stored.name}", "csv")


def network_download(stored: StoredNetwork) -> HttpResponse:
    """The file as it was uploaded, or a corrected version as a MATPOWER case or else a workbook."""
    if stored.parent_id is None or stored.upload_id is not None:
        return uploaded_file(stored)
    # MATLAB runs a file by its name, which must be that of a function.
    name = "case_" + slugify(stored.name).replace("-", "_")[:50]
    try:
        return _attachment(
            write_matpower(stored.load(), name), f"{name}.m", "text/plain; charset=utf-8"
        )
    except se.InputError:
        return network_export(stored, "workbook")


def network_export(stored: StoredNetwork, format: str) -> HttpResponse:
    return _exported(stored.load(), format, slugify(stored.name, allow_unicode=True))


def network_template() -> HttpResponse:
    return _exported(template_network(), "workbook", "network-template")


def measurement_template(stored: StoredNetwork) -> HttpResponse:
    text = se.measurement_template(stored.load())
    return titled_download(for_spreadsheets(text), f"{stored.name} meters", "csv")


def tag_map_template(export: Source, choices: ReadingChoices) -> HttpResponse:
    text = reading.tag_map_template(export, choices)
    return titled_download(for_spreadsheets(text), f"{export.stem} tags", "csv")


def tag_map_download(stored: StoredTagMap) -> HttpResponse:
    return _attachment(bytes(stored.content), stored.file_name, "application/octet-stream")


def _exported(network: se.Network, format: str, name: str) -> HttpResponse:
    written = export_network(network, format, name)
    return _attachment(written.content, written.file_name, "application/octet-stream")


def uploaded_file(case: StoredCase) -> HttpResponse:
    """The bytes that were uploaded. Raises `Http404` for an example, which has none."""
    if case.upload_id is None:
        raise Http404("This was not uploaded, so it has no file.")
    return _attachment(Blob.read(case.upload_id), case.file_name, "application/octet-stream")


def _file_name(title: str, suffix: str) -> str:
    return f"{slugify(title, allow_unicode=True) or 'untitled'}.{suffix}"


def _attachment(content: str | bytes, file_name: str, content_type: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, file_name)}
    return HttpResponse(content, content_type=content_type, headers=headers)
