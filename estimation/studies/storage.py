"""The stored form of a report's tables, and of the results of a study's parts."""

from estimation.formats.archive import Arrays, opened, pack
from estimation.studies.report import Column, Table


def dump_table(table: Table) -> bytes:
    columns = [
        {"name": column.name, "label": column.label, "unit": column.unit, "style": column.style}
        for column in table.columns
    ]
    meta = {"kind": "table", "title": table.title, "columns": columns}
    return pack(meta, {column.name: column.values for column in table.columns})


def load_table(data: bytes) -> Table:
    with opened(data, "table") as (meta, arrays):
        columns = [Column(values=arrays[column["name"]], **column) for column in meta["columns"]]
        return Table(meta["title"], columns)


def dump_part(result: Arrays) -> bytes:
    return pack({"kind": "part"}, result)


def load_part(data: bytes) -> Arrays:
    with opened(data, "part") as (_, arrays):
        return arrays
