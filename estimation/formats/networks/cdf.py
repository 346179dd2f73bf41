"""Reads the IEEE Common Data Format.

The format is that of "Common Format for Exchange of Solved Load Flow Data", IEEE Transactions on
Power Apparatus and Systems, 1973.
"""

import re

import numpy as np

from estimation.formats.networks.assembly import assemble, pi_branches
from estimation.formats.networks.records import Records
from estimation.formats.networks.signatures import CDF_START
from estimation.formats.problems import ProblemLog
from estimation.formats.source import Source
from estimation.network.model import Branches, Buses, BusKind, Generators, Network
from estimation.wording import named


def _columns(*parts: str) -> dict[str, int]:
    fields = (field.rpartition(" ") for field in ", ".join(parts).split(", "))
    return {name: int(end) for name, _, end in fields}


# The last column of each field. A field begins where the one before it ends.
_BUS = _columns(
    "bus 5, name 17, area 20, zone 23, type 26, voltage 33, angle 40, load MW 49, load Mvar 59",
    "generation MW 67, generation Mvar 75, base kV 83, desired voltage 90, maximum 98",
    "minimum 106, G 114, B 122, remote bus 127",
)
_BRANCH = _columns(
    "tap bus 5, Z bus 10, area 12, zone 15, circuit 17, type 19, R 29, X 40, B 50, rating 55",
    "rating 2 61, rating 3 67, control bus 72, side 74, ratio 82, angle 90",
)
_KINDS = np.array([BusKind.PQ, BusKind.PQ, BusKind.PV, BusKind.REFERENCE])


def read_cdf(source: Source) -> Network:
    log, lines = ProblemLog(source.name, "line"), source.text.split("\n")
    bus = _section(lines, "BUS", _BUS, log)
    branch = _section(lines, "BRANCH", _BRANCH, log)
    if not len(bus) and not log.problems:
        log.add("it has no buses")
    log.raise_problems()
    base_mva = _base_mva(lines, log)
    buses = _buses(bus, base_mva)
    branches = _branches(branch, buses, base_mva)
    return assemble(log, base_mva, buses, [branches], _generators(bus, buses, base_mva))


def _base_mva(lines: list[str], log: ProblemLog) -> float:
    start = next(number for number, line in enumerate(lines) if CDF_START.match(line))
    title = next((number for number in range(start)[::-1] if lines[number].strip()), start)
    # The year and the season follow it, wherever an editor has moved it.
    found = re.search(r"(?<!\S)(\d{1,6}(?:\.\d{0,6})?)\s++\d{2,4}\s++[A-Z]\b", lines[title])
    found = found or re.match(r".{30}\s{1,6}(\d{1,6}(?:\.\d{0,6})?)(?!\S)", lines[title])
    if title < start and found and float(found[1]):
        return float(found[1])
    log.add("the title line must give the base power in columns 32 to 37", title + 1)
    return 1.0


def _section(lines: list[str], word: str, fields: dict[str, int], log: ProblemLog) -> Records:
    """The records up to the line -999. The count in the heading is often wrong."""
    heading = f"{word} DATA FOLLOWS"
    starts = [n for n, line in enumerate(lines, 1) if line.lstrip().upper().startswith(heading)]
    if len(starts) != 1:
        log.add(f"it must have one line {heading}, but has {len(starts)}")
        log.raise_problems()
    numbers, records = [], []
    for number, line in enumerate(lines[starts[0] :], starts[0] + 1):
        if line.lstrip().startswith("-999"):
            break
        if not line.strip():
            continue
        if cells := _by_columns(line, fields) or _by_spaces(line, fields):
            numbers.append(number)
            records.append(cells)
        else:
            log.add(f"the fields are not in the columns of {word.lower()} data", number)
    else:
        log.add(f"the {word.lower()} data do not end with -999; the file may be cut off")
    columns = {name: [cells[at] or None for cells in records] for at, name in enumerate(fields)}
    return Records(log, np.array(numbers, np.int64), columns)


def _by_columns(line: str, fields: dict[str, int]) -> list[str] | None:
    """The fields, unless a border between two would cut a number."""
    ends = list(fields.values())
    raw = [line[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    for name, cell, following in zip(fields, raw, [*raw[1:], line[ends[-1] :][:7]], strict=True):
        touching = cell[-1:].strip() and following[:1].strip()
        both_whole = "." in cell and "." in following
        if name != "name" and (len(cell.split()) > 1 or (touching and not both_whole)):
            return None
    return None if "\t" in line else [cell.strip() for cell in raw]


def _by_spaces(line: str, fields: dict[str, int]) -> list[str] | None:
    """The fields of a line that is out of its columns, which can be told only if none is blank."""
    if "name" not in fields:
        cells = line.split()
        return cells[: len(fields)] if len(cells) >= len(fields) + 5 else None
    # A name may hold spaces and numbers, so count back from the voltage, the first decimal.
    cells = line.split()
    voltage = next((at for at, cell in enumerate(cells) if re.fullmatch(r"\d?\.\d++", cell)), 0)
    if voltage < 4 or not 0 <= len(cells) - voltage - (len(fields) - 5) <= 1:
        return None
    return [cells[0], " ".join(cells[1 : voltage - 3]), *cells[voltage - 3 :]][: len(fields)]


def _buses(bus: Records, base_mva: float) -> Buses:
    return Buses(
        id=bus.ids("bus"),
        name=np.array([" ".join(name.split()) for name in bus.texts("name")]),
        kind=_KINDS[bus.codes("type", range(4), 0)],
        base_kv=bus.if_given("base kV"),
        p_load=bus.numbers("load MW", 0) / base_mva,
        q_load=bus.numbers("load Mvar", 0) / base_mva,
        g_shunt=bus.numbers("G", 0),
        b_shunt=bus.numbers("B", 0),
        vm=bus.if_given("voltage"),
        va=np.radians(bus.numbers("angle", 0)),
        area=bus.whole("area", 1),
    )


def _generators(bus: Records, buses: Buses, base_mva: float) -> Generators:
    p, q = (bus.numbers(f"generation {unit}", 0) / base_mva for unit in ("MW", "Mvar"))
    least, most = (bus.numbers(limit, 0) / base_mva for limit in ("minimum", "maximum"))
    regulating = buses.kind != BusKind.PQ
    limited = regulating & (least < most)
    target = bus.whole("remote bus", 0)
    if (remote := regulating & (target != 0) & (target != buses.id)).any():
        bus.log.warnings.append(
            f"The generation at {named('bus', buses.id[remote])} holds its own stored voltage, "
            "not that of a remote bus."
        )
    desired = bus.if_given("desired voltage")
    return Generators(
        bus=np.arange(len(buses)),
        p=p,
        q=q,
        q_min=np.where(limited, least, -np.inf),
        q_max=np.where(limited, most, np.inf),
        vm=np.where(remote | np.isnan(desired), np.nan_to_num(buses.vm, nan=1), desired),
    ).take(regulating | (p != 0) | (q != 0))


def _branches(branch: Records, buses: Buses, base_mva: float) -> Branches:
    ratio, charging = branch.numbers("ratio", 0), 0.5j * branch.numbers("B", 0)
    branch.refuse(ratio < 0, "ratio", "the turns ratio {} is negative")
    return pi_branches(
        branch.ends("tap bus", "Z bus", buses.id),
        branch.numbers("R", 0) + 1j * branch.numbers("X"),
        (charging, charging),
        id=np.arange(1, len(branch) + 1),
        tap=np.where(ratio == 0, 1.0, ratio),
        shift=np.radians(branch.numbers("angle", 0)),
        rating=branch.if_given("rating") / base_mva,
    )
