"""Writes a network as a workbook that reads back as the same network."""

import io
from typing import Any

import numpy as np
from xlsxwriter import Workbook

from estimation.formats.networks.workbook.sheets import BUS_TYPES, SHEETS, Field
from estimation.network.model import Branches, Buses, BusKind, Generators, Network

_Columns = dict[str, Any]


def write_workbook(network: Network) -> bytes:
    output = io.BytesIO()
    with Workbook(output, {"in_memory": True}) as book:
        for name, columns in _tables(network).items():
            _add_sheet(book, name, columns)
        _add_sheet(book, "Network", {"setting": ["base_mva"], "value": [network.base_mva]})
        _add_sheet(book, "Guide", _guide())
    return output.getvalue()


def template_network() -> Network:
    """A grid that feeds two loads through a transformer and two lines."""
    buses = Buses(
        id=np.arange(1, 5),
        name=np.array(["Grid", "Substation", "Works", "Village"]),
        kind=np.array([BusKind.REFERENCE, BusKind.PQ, BusKind.PQ, BusKind.PQ]),
        base_kv=np.array([110.0, 20, 20, 20]),
        p_load=np.array([0, 0, 0.06, 0.025]),
        q_load=np.array([0, 0, 0.02, 0.005]),
    )
    branches = Branches(
        id=np.arange(1, 4),
        name=np.array(["Transformer", "Works cable", "Village line"]),
        from_bus=np.array([0, 1, 1]),
        to_bus=np.array([1, 2, 3]),
        r=np.array([0.012, 0.15, 0.6]),
        x=np.array([0.48, 0.12, 0.7]),
        b_from=np.array([0, 0.0007, 0]),
        b_to=np.array([0, 0.0007, 0]),
        tap=np.array([0.975, 1, 1]),
        rating=np.array([0.25, 0.12, 0.08]),
    )
    return Network(buses=buses, branches=branches, generators=Generators(bus=np.zeros(1, np.int64)))


def _tables(network: Network) -> dict[str, _Columns]:
    buses, branches, units = network.buses, network.branches, network.generators
    type_names = {kind: name for name, kind in BUS_TYPES.items()}
    even, in_service = branches.b_from == branches.b_to, branches.from_closed | branches.to_closed
    worked_out: dict[str, _Columns] = {
        "Buses": {"bus": buses.id, "type": [type_names[kind] for kind in buses.kind.tolist()]},
        "Branches": {
            "branch": branches.id,
            "from_bus": buses.id[branches.from_bus],
            "to_bus": buses.id[branches.to_bus],
            "r_pu": branches.r,
            "x_pu": branches.x,
            "b_pu": np.where(even, 2 * branches.b_from, 0),
            "tap": branches.tap,
            "in_service": in_service,
            "from_closed": branches.from_closed | ~in_service,
            "to_closed": branches.to_closed | ~in_service,
            "b_from_pu": np.where(even, 0, branches.b_from),
            "b_to_pu": np.where(even, 0, branches.b_to),
        },
        "Generators": {"bus": buses.id[units.bus]},
    }
    tables: dict[str, _Columns] = {name: {} for name in SHEETS}
    for (name, fields), table in zip(SHEETS.items(), (buses, branches, units), strict=True):
        for field in fields:
            values = (
                getattr(table, field.attribute)
                if field.attribute
                else worked_out[name].get(field.title)
            )
            if values is not None and not (field.rare and _is_default(field, values)):
                tables[name][field.title] = _cells(np.asarray(values), field.size(network.base_mva))
    return tables


def _is_default(field: Field, values: Any) -> bool:
    return np.array_equal(values, np.full(len(values), field.default), equal_nan=True)


def _cells(values: np.ndarray, size: float) -> list[Any]:
    if values.dtype.kind == "f":
        # Fifteen digits are what a spreadsheet keeps, and hide the rounding of the conversion.
        return [float(f"{v:.15g}") if np.isfinite(v) else None for v in (values / size).tolist()]
    return (values.astype(int) if values.dtype == bool else values).tolist()


def _guide() -> _Columns:
    rows = [
        (name, field.title, _if_empty(field), field.meaning)
        for name, fields in SHEETS.items()
        for field in fields
    ]
    return dict(
        zip(("sheet", "column", "if empty", "meaning"), zip(*rows, strict=True), strict=True)
    )


def _if_empty(field: Field) -> str:
    if field.default is None:
        return "required"
    if isinstance(field.default, str):
        return field.default
    return f"{field.default:g}" if np.isfinite(field.default) else "none"


def _add_sheet(book: Workbook, name: str, columns: _Columns) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, list(columns), book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 0)
    for position, (title, cells) in enumerate(columns.items()):
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        sheet.set_column(position, position, min(max(len(title), longest, 8) + 2, 80))
        for row, cell in enumerate(cells, 1):
            if cell not in (None, ""):
                # The plain `write` would turn a name that starts with = into a formula.
                write = sheet.write_string if isinstance(cell, str) else sheet.write_number
                write(row, position, cell)
