"""Builds the network of a power-grid-model input dataset."""

import numpy as np

from estimation.arrays import TEXT, Complexes
from estimation.formats.networks.assembly import assemble, star_points, with_loads, with_shunts
from estimation.formats.networks.pgm.branches import THREE_WINDING, read_branches
from estimation.formats.networks.pgm.dataset import (
    BASE_MVA,
    BASE_VA,
    BRANCHES,
    DRAWS,
    SENSORS,
    Dataset,
)
from estimation.formats.networks.records import Records
from estimation.formats.problems import quoted
from estimation.formats.source import Source
from estimation.network.model import Buses, BusKind, Generators, Network
from estimation.wording import named

_CONSTANT_POWER, _CONSTANT_IMPEDANCE, _CONSTANT_CURRENT = range(3)
_READ = {"node", "shunt", THREE_WINDING, *BRANCHES, *DRAWS, *SENSORS}


def read_pgm(source: Source) -> Network:
    return build_network(Dataset(source))


def build_network(data: Dataset) -> Network:
    if len(data["asym_line"]):
        lines = named("asym_line", data["asym_line"].rows)
        raise data.source.refusal(f"only balanced branches can be read, and it has {lines}")
    for name in sorted(data.tables.keys() - _READ):
        data.warn(f"The model leaves out {quoted(name)}, with {named('id', data[name].rows)}.")
    buses = Buses(id=data.node_ids, base_kv=data.volts / 1000)
    for name in [name for name in DRAWS if name != "source"]:
        buses = _with_fixed_powers(data, name, buses)
    buses = with_shunts(buses, data.node_of(data["shunt"]), shunt_admittances(data))
    sources = _sources(data)
    buses = buses.edit(sources.bus[sources.in_service], kind=BusKind.REFERENCE)
    table = data[THREE_WINDING]
    live = np.any([table.flags(f"status_{side}") for side in "123"], axis=0)
    names = "Star of transformer " + table.rows.astype(TEXT)
    buses = buses.extend(star_points(buses, data.node_of(table, "node_1"), table.rows, names, live))
    return assemble(data.log, BASE_MVA, buses, read_branches(data), sources)


def shunt_admittances(data: Dataset) -> Complexes:
    shunt = data["shunt"]
    siemens = shunt.complexes("g1", "b1") * shunt.flags("status")
    return siemens * data.volts[data.node_of(shunt)] ** 2 / BASE_VA


def _with_fixed_powers(data: Dataset, name: str, buses: Buses) -> Buses:
    table = data[name].take(data[name].flags("status"))
    parts = [_specified(table, f"{power}_specified", name.startswith("asym")) for power in "pq"]
    power = DRAWS[name] * (np.nan_to_num(parts[0]) + 1j * np.nan_to_num(parts[1])) / BASE_VA
    unknown = np.isnan(parts[0]) | np.isnan(parts[1])
    kind, bus = table.whole("type", _CONSTANT_POWER), data.node_of(table)
    for which, sentence in (
        (unknown, "The file gives no power for {}; a power flow takes it as 0."),
        (
            ~unknown & ~np.isin(kind, range(3)),
            "Constant power is assumed for {}, of no known type.",
        ),
        (~unknown & name.startswith("asym"), "The model has the sum of the phases of {}."),
    ):
        if which.any():
            data.warn(sentence.format(named(name, table.rows[which])))
    varying = (power * (kind == _CONSTANT_CURRENT), power * (kind == _CONSTANT_IMPEDANCE))
    return with_loads(buses, bus, power, *varying).edit(bus[unknown], unknown_load=True)


def _specified(table: Records, column: str, by_phase: bool) -> np.ndarray:
    if not by_phase or column not in table:
        return table.numbers(column, np.nan)
    # Anything but three values or none is passed on whole, to be refused as no number.
    cells = [
        cell
        if isinstance(cell, list) and len(cell) == 3
        else [cell if cell is None else [cell]] * 3
        for cell in table.cells[column]
    ]
    phases = (Records(table.log, table.rows, {column: [c[n] for c in cells]}) for n in range(3))
    return np.sum([phase.numbers(column, np.nan) for phase in phases], axis=0)


def _sources(data: Dataset) -> Generators:
    source = data["source"]
    slope = source.numbers("rx_ratio", 0.1) + 1j
    impedance = BASE_VA / source.positive("sk", 1e10) * slope / abs(slope)
    return Generators(
        bus=data.node_of(source),
        vm=source.positive("u_ref", 1),
        va=source.numbers("u_ref_angle", 0),
        r=impedance.real,
        x=impedance.imag,
        in_service=source.flags("status"),
    )
