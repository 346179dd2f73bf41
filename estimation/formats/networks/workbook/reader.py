"""Reads a network from the sheets Buses, Branches and Generators."""

from typing import Any

import numpy as np

from estimation.arrays import Floats
from estimation.formats.networks.assembly import assemble
from estimation.formats.networks.records import Records
from estimation.formats.networks.workbook.sheets import BUS_TYPES, SHEETS
from estimation.formats.problems import ProblemLog, quoted
from estimation.formats.source import Source
from estimation.formats.tabular.numbers import read_numbers
from estimation.formats.tabular.spreadsheet import read_sheets
from estimation.formats.tabular.table_file import ColumnLayout, simplified, table_in_rows
from estimation.network.model import Branches, Buses, BusKind, Generators, Network
from estimation.wording import listed, named

_NAMES = {
    **dict.fromkeys(("buses", "bus", "busses", "nodes"), "Buses"),
    **dict.fromkeys(("branches", "branch", "lines"), "Branches"),
    **dict.fromkeys(("generators", "generator", "gen", "gens"), "Generators"),
    "network": "Network",
    "guide": "Guide",
}
_REQUIRED = {
    "Buses": [["bus"], ["type", "base_kv", "name"]],
    "Branches": [["from_bus"], ["to_bus"], ["r_pu", "r_ohm"], ["x_pu", "x_ohm"]],
    "Generators": [["bus"], ["p_mw"]],
}
# Columns that other programs title without a unit. To pass over one would lose its numbers.
_UNITLESS = {"r", "x", "b", "p", "q", "pd", "qd", "gs", "bs", "pg", "qg", "vg", "angle", "shift"}
_UNITLESS |= {"pload", "qload", "load"}
_TRUTH = {"true": "1", "yes": "1", "closed": "1", "false": "0", "no": "0", "open": "0"}
_TYPES = {name.lower(): kind for name, kind in BUS_TYPES.items()}
_TYPES |= {str(kind.value): kind for kind in BusKind}
_TYPES |= {"slack": BusKind.REFERENCE, "ref": BusKind.REFERENCE, "swing": BusKind.REFERENCE}
_USUAL_BASE_MVA = 100.0


def read_workbook(source: Source) -> Network:
    log = ProblemLog(source.name, "row")
    sheets = _sheets(source, log)
    base_mva = _base_mva(sheets.get("Network", []), log)
    bus, branch, unit = (_records(name, sheets.get(name, []), log) for name in SHEETS)
    if not len(bus):
        log.add("the sheet Buses has no rows")
    log.raise_problems()
    kind = [
        _TYPES.get(simplified(word) if word else "pq", 0) for word in bus.texts("type").tolist()
    ]
    bus.refuse(np.array(kind) == 0, "type", "{} is not PQ, PV or reference")
    bus.positive("base_kv", 1)
    buses = Buses(id=bus.ids("bus"), kind=np.array(kind), **_plain("Buses", bus, base_mva))
    generators = Generators(
        bus=unit.positions("bus", buses.id), **_plain("Generators", unit, base_mva)
    )
    return assemble(log, base_mva, buses, [_branches(branch, buses, base_mva)], generators)


def _sheets(source: Source, log: ProblemLog) -> dict[str, list[list[str]]]:
    sheets, unused = {}, []
    for title, rows in read_sheets(source, log.warnings):
        name = _NAMES.get(simplified(title), "")
        if name in sheets:
            raise source.refusal(f"{quoted(title)} is a second sheet of {name.lower()}; keep one")
        if name:
            sheets[name] = rows
        elif rows:
            unused.append(quoted(title))
    if missing := [name for name in ("Buses", "Branches") if name not in sheets]:
        raise source.refusal(
            f"it has no sheet named {' or '.join(missing)}; start from the template"
        )
    if unused:
        log.warnings.append(f"Not used: {named('sheet', unused)}.")
    return sheets


def _base_mva(rows: list[list[str]], log: ProblemLog) -> float:
    for number, row in enumerate(rows, 1):
        title, value, *_ = [cell for cell in row if cell.strip()] + ["", ""]
        if simplified(title) == "basemva":
            place = log.within(f"{log.name}, sheet Network", "row")
            return float(
                Records(place, np.array([number]), {title: [value or None]}).positive(title)[0]
            )
    log.warnings.append(f"No sheet Network gives base_mva, so it is {_USUAL_BASE_MVA:g} MVA.")
    return _USUAL_BASE_MVA


def _records(sheet: str, rows: list[list[str]], log: ProblemLog) -> Records:
    log = log.within(f"{log.name}, sheet {sheet}", "row")
    fields = {field.title: field for field in SHEETS[sheet]}
    layout = ColumnLayout(
        {title: field.aliases for title, field in fields.items()}, _REQUIRED[sheet]
    )
    filled = [row for row in rows if "".join(row).strip()]
    if not filled or (len(filled) == 1 and not layout.missing(filled[0])):
        return Records(log, np.empty(0, np.int64), {})
    header = max(filled[:200], key=layout.score)
    if bare := [quoted(t) for t in header if simplified(t) in _UNITLESS - layout.columns.keys()]:
        log.add(f"a column's name must end in its unit, as in the template: {listed(bare)}")
        log.raise_problems()
    table = table_in_rows(rows, layout, log)
    texts = {title: table[title] for title in ("name", "type") if title in table}
    numeric = {
        title: [_TRUTH.get(cell.lower(), cell) for cell in cells]
        if isinstance(fields[title].default, bool)
        else cells
        for title, cells in table.columns.items()
        if title not in texts
    }
    for title, cells in numeric.items():
        errors = np.array([cell.startswith("#") for cell in cells], bool)
        table.refuse(errors, title, "the cell holds an error")
    numbers = {title: column.tolist() for title, column in read_numbers(table, numeric).items()}
    return Records(log, table.rows, {**texts, **numbers})


def _plain(sheet: str, records: Records, base_mva: float) -> dict[str, Any]:
    """The columns that hold an attribute of the model, but for its unit."""
    columns: dict[str, Any] = {}
    for field in SHEETS[sheet]:
        title, default = field.title, field.default
        if not field.attribute or default is None:
            continue
        if isinstance(default, str):
            columns[field.attribute] = records.texts(title)
        elif isinstance(default, bool):
            columns[field.attribute] = records.flags(title, default)
        elif title == "area":
            columns[field.attribute] = records.whole(title, default)
        else:
            numbers = records.numbers(title, default, infinite=bool(np.isinf(default)))
            columns[field.attribute] = numbers * field.size(base_mva)
    return columns


def _branches(branch: Records, buses: Buses, base_mva: float) -> Branches:
    ends = branch.ends("from_bus", "to_bus", buses.id)
    ohms = buses.base_kv[ends[1]] ** 2 / base_mva

    def either(per_unit: str, physical: str, size: Floats) -> Floats:
        first, second = branch.numbers(per_unit, np.nan), branch.numbers(physical, np.nan)
        given = ~np.isnan(second)
        branch.refuse(given & ~np.isnan(first), physical, f"give this or {per_unit}, not both")
        branch.refuse(given & np.isnan(size), physical, "this unit needs the to bus's base_kv")
        return np.where(given, np.nan_to_num(second * size, posinf=np.inf), first)

    x, charging = (
        either("x_pu", "x_ohm", 1 / ohms),
        np.nan_to_num(either("b_pu", "b_us", ohms / 1e6)),
    )
    branch.refuse(np.isnan(x), "x_pu" if "x_pu" in branch else "x_ohm", "a number is needed here")
    tap, in_service = branch.numbers("tap", 1), branch.flags("in_service", True)
    branch.refuse(tap < 0, "tap", "the ratio {} is negative")
    numbered = not np.isnan(branch.numbers("branch", np.nan)).all()
    return Branches(
        id=branch.ids("branch") if numbered else np.arange(1, len(branch) + 1),
        from_bus=ends[0],
        to_bus=ends[1],
        r=np.nan_to_num(either("r_pu", "r_ohm", 1 / ohms)),
        x=x,
        b_from=charging / 2 + branch.numbers("b_from_pu", 0),
        b_to=charging / 2 + branch.numbers("b_to_pu", 0),
        tap=np.where(tap == 0, 1, tap),
        from_closed=in_service & branch.flags("from_closed", True),
        to_closed=in_service & branch.flags("to_closed", True),
        **_plain("Branches", branch, base_mva),
    )
