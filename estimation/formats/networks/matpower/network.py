"""Turns the checked tables of a MATPOWER case into a `Network`."""

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.formats.networks.assembly import fixed_outputs, isolated_warnings
from estimation.formats.networks.matpower.tables import ISOLATED, CaseTable
from estimation.formats.networks.records import find, if_given
from estimation.network.model import Branches, Buses, BusKind, Generators, Network
from estimation.wording import counted


def build_network(tables: dict[str, CaseTable], base_mva: float, bus_names: list[str]) -> Network:
    buses = _buses(tables["bus"], base_mva, bus_names)
    generators = _generators(tables["gen"], buses, base_mva)
    terminals = _dc_terminals(tables["dcline"], buses, generators, base_mva)
    warnings = []
    if len(terminals):
        warnings.append(
            f"{counted(len(terminals) // 2, 'DC line')} became fixed injections at the "
            "terminals. An injection measured at such a bus includes the converter's power."
        )
    warnings += isolated_warnings(buses)
    return Network(
        buses=buses,
        branches=_branches(tables["branch"], buses, base_mva),
        generators=generators.extend(terminals),
        base_mva=base_mva,
        warnings=tuple(warnings),
    )


def _positions(buses: Buses, ids: Floats) -> Ints:
    return find(buses.id, ids.astype(np.int64))


def _buses(bus: CaseTable, base_mva: float, names: list[str]) -> Buses:
    in_service = bus["type"] != ISOLATED
    buses = Buses(
        id=bus["bus_i"].astype(np.int64),
        kind=np.where(in_service, bus["type"], BusKind.PQ).astype(np.int64),
        in_service=in_service,
        base_kv=if_given(bus["baseKV"]),
        p_load=bus["Pd"] / base_mva,
        q_load=bus["Qd"] / base_mva,
        g_shunt=bus["Gs"] / base_mva,
        b_shunt=bus["Bs"] / base_mva,
        vm=if_given(bus["Vm"]),
        va=np.radians(bus["Va"]),
        vm_min=if_given(bus["Vmin"]),
        vm_max=if_given(bus["Vmax"]),
        area=bus["area"].astype(np.int64),
    )
    return buses.replace(name=names) if names else buses


def _branches(branch: CaseTable, buses: Buses, base_mva: float) -> Branches:
    from_bus, to_bus = _positions(buses, branch["fbus"]), _positions(buses, branch["tbus"])
    closed = (branch["status"] != 0) & buses.in_service[from_bus] & buses.in_service[to_bus]
    return Branches(
        id=np.arange(1, len(branch) + 1),
        from_bus=from_bus,
        to_bus=to_bus,
        r=branch["r"],
        x=branch["x"],
        b_from=branch["b"] / 2,
        b_to=branch["b"] / 2,
        tap=np.where(branch["ratio"] == 0, 1.0, branch["ratio"]),
        shift=np.radians(branch["angle"]),
        from_closed=closed,
        to_closed=closed,
        rating=if_given(branch["rateA"]) / base_mva,
    )


def _generators(gen: CaseTable, buses: Buses, base_mva: float) -> Generators:
    bus = _positions(buses, gen["bus"])
    return Generators(
        bus=bus,
        p=gen["Pg"] / base_mva,
        q=gen["Qg"] / base_mva,
        q_min=np.where(np.isnan(gen["Qmin"]), -np.inf, gen["Qmin"]) / base_mva,
        q_max=np.where(np.isnan(gen["Qmax"]), np.inf, gen["Qmax"]) / base_mva,
        vm=gen["Vg"],
        in_service=(gen["status"] > 0) & buses.in_service[bus],
    )


def _dc_terminals(line: CaseTable, buses: Buses, units: Generators, base_mva: float) -> Generators:
    """Each end of a DC line in service, as a generator with a fixed output."""
    ends = np.array([_positions(buses, line["fbus"]), _positions(buses, line["tbus"])])
    running = (line["status"] > 0) & buses.in_service[ends].all(axis=0)
    # Pt is a result, which a case that was never solved leaves at 0.
    after_losses = line["Pf"] * (1 - line["loss1"]) - line["loss0"]
    delivered = np.where(line["Pt"] == 0, after_losses, line["Pt"])
    power = np.array([1j * line["Qf"] - line["Pf"], 1j * line["Qt"] + delivered])[:, running]
    return fixed_outputs(buses, units, ends[:, running].ravel(), power.ravel() / base_mva)
