"""What a RAW file leaves to its solution: the powers of converters, and the voltages held.

PSS/E works those out with controls that the model does not have. A solved file shows the outcome
in its bus voltages, from which it is read back.
"""

import numpy as np

from estimation.arrays import Bools, Complexes, Ints, phasors, sum_by
from estimation.formats.networks.assembly import fixed_outputs
from estimation.formats.networks.psse.sections import Sections
from estimation.network.model import BusKind, Network
from estimation.network.topology import Topology
from estimation.wording import listed, named

# A solved node balances to this, in per unit, beside what five decimals of voltage leave.
_BALANCE = 0.005
_ROUNDING = 2e-5
_SOLVED_SHARE = 0.9


def with_stored_state(network: Network, sections: Sections, remote: Bools) -> Network:
    """`remote` marks the generators that regulate another bus."""
    devices = _device_buses(sections, network)
    scheduled = _scheduled_dc(sections, network)
    sections.log.raise_problems()
    at_device = np.unique(np.concatenate([np.empty(0, np.int64), *devices.values()]))
    topology = Topology(network)
    node, buses, units = topology.node_of_bus, network.buses, network.generators
    missing = _missing_injection(topology)
    tolerance = _BALANCE + _ROUNDING * abs(topology.node_admittance.diagonal())

    # PSS/E ignores a machine at a load bus, but other programs mean a fixed output by it.
    at_load_bus = units.in_service & (buses.kind[units.bus] == BusKind.PQ)
    output = (units.p + 1j * units.q) * at_load_bus
    without = missing + topology.sum_by_node(_by_bus(network, units.bus, output))
    idle = (abs(without) < tolerance) & (abs(missing) >= tolerance)
    missing = np.where(idle, without, missing)
    judged = np.setdiff1d(node[buses.in_service], node[at_device])
    balanced = np.count_nonzero(abs(missing[judged]) < tolerance[judged])
    solved = bool(balanced >= _SOLVED_SHARE * len(judged) and np.ptp(buses.va) > 0)

    stopped = at_load_bus & idle[node[units.bus]] & solved
    held = np.where((remote | solved) & (buses.vm[units.bus] > 0), buses.vm[units.bus], units.vm)
    units = units.replace(vm=held, in_service=units.in_service & ~stopped)
    warnings = [
        sentence.format(named("bus", np.unique(buses.id[units.bus[which]])))
        for which, sentence in (
            (stopped, "The generation at load {} is off, as the stored voltages show."),
            (at_load_bus & ~stopped, "The generation at load {} is taken as a fixed output."),
            (
                remote,
                "The generation at {} holds its own stored voltage, not that of a remote bus.",
            ),
        )
        if which.any()
    ]
    if len(at_device):
        terminals = (
            at_device[np.unique(node[at_device], return_index=True)[1]] if solved else at_device
        )
        power = missing[node[terminals]] if solved else scheduled[terminals]
        units = units.extend(fixed_outputs(buses, units, terminals, power).take(power != 0))
        buses = buses.edit(at_device, unknown_load=not solved)
        warnings.append(_device_warning(network, devices, solved))
    return network.replace(buses=buses, generators=units, warnings=(*network.warnings, *warnings))


def _by_bus(network: Network, bus: Ints, power: Complexes) -> Complexes:
    count = len(network.buses)
    return sum_by(bus, power.real, count) + 1j * sum_by(bus, power.imag, count)


def _missing_injection(topology: Topology) -> Complexes:
    """What each node must inject, beyond its loads and generators, to hold the stored voltages."""
    network = topology.network
    magnitude = np.nan_to_num(network.buses.vm, nan=1)
    voltage = np.empty(topology.node_count, complex)
    voltage[topology.node_of_bus] = phasors(magnitude, network.buses.va)
    outflow = voltage * np.conj(topology.node_admittance @ voltage)
    return outflow - topology.sum_by_node(network.injection_at(magnitude))


def _device_buses(sections: Sections, network: Network) -> dict[str, Ints]:
    """For each kind of device that the model lacks, the buses where one is in service."""
    facts, machines = sections["FACTS"], sections["induction machine"]
    facts = facts.take(facts.whole("MODE", 1) != 0)
    lines_on = np.repeat(sections["two-terminal DC"].whole("MDC", 0) != 0, 2)
    links_on = np.repeat(sections["VSC DC"].whole("MDC", 1) != 0, 2)
    links_on &= sections["VSC converter"].whole("TYPE", 1) != 0
    places = [
        ("DC lines", sections["DC converter"].take(lines_on), "I"),
        ("DC lines", sections["VSC converter"].take(links_on), "I"),
        ("multi-terminal DC lines", sections["multi-terminal converter"], "I"),
        ("FACTS devices", facts, "I"),
        ("FACTS devices", facts.take(facts.whole("J", 0) != 0), "J"),
        ("GNE devices", sections["GNE terminal"], "I"),
        ("induction machines", machines.take(machines.flags("STAT", True)), "I"),
    ]
    found: dict[str, Ints] = {}
    for kind, records, column in places:
        bus = records.positions(column, network.buses.id, signed=True)
        if len(bus := bus[network.buses.in_service[bus]]):
            found[kind] = np.union1d(found.get(kind, bus), bus)
    return found


def _scheduled_dc(sections: Sections, network: Network) -> Complexes:
    """The active power that the DC lines of two terminals are set to inject at each bus."""
    line, converter = sections["two-terminal DC"], sections["VSC converter"]
    mode, order = line.codes("MDC", (0, 1, 2), 0), line.numbers("SETVL", 0)
    kilovolts, ohms = np.nan_to_num(line.if_given("VSCHD"), nan=np.inf), line.numbers("RDC", 0)
    megawatts = abs(order) * np.where(mode == 2, line.numbers("VSCHD", 0) / 1000, mode)
    loss = ohms * (megawatts / kilovolts) ** 2
    sent = megawatts + loss * (order < 0)
    power = np.column_stack([-sent, sent - loss]).ravel()

    # One converter of a VSC line sets the power, and the other the DC voltage.
    kind = converter.whole("TYPE", 1).reshape(-1, 2)
    running = (sections["VSC DC"].whole("MDC", 1) != 0) & kind.all(axis=1)
    ordered = converter.numbers("DCSET", 0).reshape(-1, 2) * (kind == 2) * running[:, None]
    power = np.concatenate([power, (ordered - ordered[:, ::-1]).ravel()])
    ends = (sections["DC converter"], converter)
    bus = np.concatenate([end.positions("I", network.buses.id, signed=True) for end in ends])
    return _by_bus(network, bus, (power / network.base_mva).astype(complex))


def _device_warning(network: Network, devices: dict[str, Ints], solved: bool) -> str:
    ids = network.buses.id
    kinds = listed([f"the {kind} at {named('bus', ids[bus])}" for kind, bus in devices.items()])
    outcome = (
        "Fixed injections stand in for them, with the powers that the stored voltages imply."
        if solved
        else "The file is not solved, so only a DC line of two terminals has a stand-in: its "
        "scheduled active power, as fixed injections."
    )
    return (
        f"The model leaves out {kinds}. {outcome} An injection measured at such a bus includes "
        "the device's power."
    )
