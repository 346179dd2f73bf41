"""Finds a RAW file's version, and builds the network."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools
from estimation.errors import InputError
from estimation.formats.networks.assembly import (
    assemble,
    isolated_warnings,
    pi_branches,
    with_loads,
    with_shunts,
)
from estimation.formats.networks.psse.layouts import NEWEST, OLDEST
from estimation.formats.networks.psse.sections import Sections, split_fields
from estimation.formats.networks.psse.stored_state import with_stored_state
from estimation.formats.networks.psse.transformers import transformers
from estimation.formats.networks.records import Records
from estimation.formats.networks.signatures import RAW_HEADING
from estimation.formats.problems import ProblemLog
from estimation.formats.source import Source
from estimation.network.model import Branches, Buses, BusKind, Generators, Network

_ISOLATED = 4
_VERSION_IN_COMMENT = re.compile(r"(?:PSS\S{0,5}E[- ]|rawd)(\d\d)\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Heading:
    """`line` is the number of the first of its three lines."""

    line: int
    base_mva: float
    version: int | None


def read_raw(source: Source) -> Network:
    lines = source.text.rstrip().split("\n")
    heading = _heading(source)
    sections = _sections(source, lines, heading)
    log, base_mva = sections.log, heading.base_mva
    if not len(sections["bus"]):
        raise source.refusal("it has no buses")
    own = _with_equipment(sections, _buses(sections["bus"], base_mva), base_mva)
    buses, windings = transformers(sections, own, base_mva)
    branches = _lines(sections, "branch", own, base_mva)
    branches = branches.extend(_lines(sections, "switching device", own, base_mva)).extend(windings)
    live = buses.in_service[branches.from_bus] & buses.in_service[branches.to_bus]
    closed = branches.from_closed & live
    ids = np.arange(1, len(branches) + 1)
    branches = branches.replace(id=ids, from_closed=closed, to_closed=closed)
    generators, remote = _generators(sections["generator"], own, base_mva)
    log.warnings += isolated_warnings(own)
    network = assemble(log, base_mva, buses, [branches], generators)
    return with_stored_state(network, sections, remote)


def _heading(source: Source) -> _Heading:
    found = RAW_HEADING.match(source.text)
    assert found
    log = ProblemLog(source.name, "line")
    line = source.text.count("\n", 0, found.end()) + 1
    cells = zip(("IC", "SBASE", "REV"), split_fields(found["line"]), strict=False)
    record = Records(log, np.array([line]), {name: [cell or None] for name, cell in cells})
    cause = "the file holds changes to another case (IC is 1), not a whole case"
    record.refuse(record.whole("IC") != 0, "IC", cause)
    base_mva, version = float(record.positive("SBASE", 100)[0]), int(record.whole("REV", 0)[0])
    if not version and (in_comment := _VERSION_IN_COMMENT.search(found["line"])):
        version = int(in_comment[1])
    if version and not OLDEST <= version <= NEWEST:
        log.add(f"it is of version {version}; save it as one of {OLDEST} to {NEWEST}", line)
    log.raise_problems()
    return _Heading(line, base_mva, version or None)


def _sections(source: Source, lines: list[str], heading: _Heading) -> Sections:
    start = heading.line + 2

    def parsed(version: int) -> Sections:
        return Sections(lines, start, version, ProblemLog(source.name, "line"))

    # Up to version 30 a bus has its shunt where later ones have the area and the zone.
    first = next(
        (cells for line in lines[start:] if len(cells := split_fields(line)) > 8), [""] * 9
    )
    is_old = (
        first[0].isdigit() and first[7].isdigit() and "." in first[8] and len(first) in (10, 11)
    )
    if heading.version:
        sections = parsed(heading.version)
        if heading.version > 30 and is_old and "." in first[4]:
            cause = f"the heading says version {heading.version}, but the buses are as in 30"
            sections.log.add(cause, heading.line)
            sections.log.raise_problems()
        return sections
    candidates = (30, 29) if is_old else (33, 31, 34, 35)
    for version in candidates:
        with suppress(InputError):
            if (sections := parsed(version)).fits_strictly():
                sections.log.warnings.append(
                    f"The file names no version. Its records fit version {version}."
                )
                return sections
    raise source.refusal(
        f"it names no version, and its records fit none from {OLDEST} to {NEWEST}; write the "
        f"version as the third field of line {heading.line}"
    )


def _buses(bus: Records, base_mva: float) -> Buses:
    kind = bus.codes("IDE", (1, 2, 3, _ISOLATED), 1)
    bus.refuse(bus.whole("I") < 0, "I", "the bus number {} is negative")
    return Buses(
        id=bus.ids("I"),
        name=bus.texts("NAME"),
        kind=np.where(kind == _ISOLATED, BusKind.PQ, kind),
        in_service=kind != _ISOLATED,
        base_kv=bus.if_given("BASKV"),
        g_shunt=bus.numbers("GL", 0) / base_mva,
        b_shunt=bus.numbers("BL", 0) / base_mva,
        vm=np.where(bus.numbers("VM", 1) > 0, bus.numbers("VM", 1), np.nan),
        va=np.radians(bus.numbers("VA", 0)),
        vm_min=bus.if_given("NVLO"),
        vm_max=bus.if_given("NVHI"),
        area=bus.whole("AREA", 1),
    )


def _with_equipment(sections: Sections, buses: Buses, base_mva: float) -> Buses:
    def power(records: Records, status: str, real: str, imaginary: str) -> np.ndarray:
        amount = records.complexes(real, imaginary, 0)
        return amount * records.flags(status, True) / base_mva

    load, fixed, switched = sections["load"], sections["fixed shunt"], sections["switched shunt"]
    current = power(load, "STATUS", "IP", "IQ")
    # YQ is a susceptance: negative for a load that draws reactive power.
    impedance = power(load, "STATUS", "YP", "YQ").conj()
    embedded = power(load, "STATUS", "DGENP", "DGENQ") * load.flags("DGENF", False)
    total = power(load, "STATUS", "PL", "QL") + current + impedance - embedded
    buses = with_loads(buses, load.positions("I", buses.id), total, current, impedance)
    buses = with_shunts(buses, fixed.positions("I", buses.id), power(fixed, "STATUS", "GL", "BL"))
    susceptance = switched.numbers("BINIT", 0) * switched.flags("STAT", True) / base_mva
    return with_shunts(buses, switched.positions("I", buses.id), 1j * susceptance.astype(complex))


def _lines(sections: Sections, record: str, buses: Buses, base_mva: float) -> Branches:
    line = sections[record]
    ends = line.ends("I", "J", buses.id, signed=True)
    if "NAME" in line:
        # Where an older record has its first rating, this one must have a name or nothing.
        old = np.array(
            [bool(re.fullmatch(r"\d++\.\d*+", name)) for name in line.texts("NAME")], bool
        )
        old &= np.isnan(line.numbers("STAT", np.nan))
        line.refuse(
            old, "NAME", f"{{}} is no name; the record is not of version {sections.version}"
        )
    is_switch = record == "switching device"
    r, x = line.numbers("R", 0), line.numbers("X", 0.0001 if is_switch else None)
    # PSS/E merges the buses of a branch below its threshold; other programs keep the reactance.
    merged = (r == 0) & (abs(x) <= sections.zero_impedance)
    merged &= (np.ptp(buses.va[ends], axis=0) == 0) & ~(np.ptp(buses.vm[ends], axis=0) > 0)
    charging = 0.5j * line.numbers("B", 0)
    # A switching device of status 2 is stuck closed.
    closed = line.codes("STAT", (0, 1, 2) if is_switch else (0, 1), 1) != 0
    return pi_branches(
        ends,
        np.where(merged, 0, r + 1j * x),
        [charging + line.complexes(f"G{end}", f"B{end}", 0) for end in "IJ"],
        id=line.rows,
        name=line.texts("CKT", "1"),
        from_closed=closed,
        rating=line.if_given("RATE1") / base_mva,
    )


def _generators(unit: Records, buses: Buses, base_mva: float) -> tuple[Generators, Bools]:
    """The generators, and whether each regulates a remote bus."""
    bus, regulated = unit.positions("I", buses.id), unit.whole("IREG", 0)
    generators = Generators(
        bus=bus,
        p=unit.numbers("PG", 0) / base_mva,
        q=unit.numbers("QG", 0) / base_mva,
        q_min=unit.numbers("QB", -9999) / base_mva,
        q_max=unit.numbers("QT", 9999) / base_mva,
        vm=unit.numbers("VS", 1),
        in_service=unit.flags("STAT", True) & buses.in_service[bus],
    )
    return generators, generators.in_service & (regulated != 0) & (regulated != buses.id[bus])
