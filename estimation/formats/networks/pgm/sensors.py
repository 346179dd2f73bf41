"""The sensors of a power-grid-model dataset, as measurements."""

from functools import reduce

import numpy as np

from estimation.arrays import TEXT, Bools, Floats, Ints, sum_by
from estimation.formats.networks.appliance_meters import as_injections, as_voltages
from estimation.formats.networks.pgm.branches import THREE_WINDING, winding_ids
from estimation.formats.networks.pgm.dataset import BASE_VA, BRANCHES, DRAWS, SENSORS, Dataset
from estimation.formats.networks.pgm.reader import build_network, shunt_admittances
from estimation.formats.networks.records import ABSENT, Records, find
from estimation.formats.source import Source
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.screening import has_reading, with_zero_injections
from estimation.measurements.types import Quantity, Types
from estimation.network.model import Network
from estimation.wording import named

# measured_terminal_type, and the components that a sensor of each type may measure.
_FROM, _TO, _SOURCE, _SHUNT, _LOAD, _GENERATOR, _SIDE_1, _SIDE_2, _SIDE_3, _NODE = range(10)
_TERMINALS = {
    _FROM: (BRANCHES, "from_node"),
    _TO: (BRANCHES, "to_node"),
    _SOURCE: (("source",), "node"),
    _SHUNT: (("shunt",), "node"),
    _LOAD: (("sym_load", "asym_load"), "node"),
    _GENERATOR: (("sym_gen", "asym_gen"), "node"),
    _SIDE_1: ((THREE_WINDING,), "node_1"),
    _SIDE_2: ((THREE_WINDING,), "node_2"),
    _SIDE_3: ((THREE_WINDING,), "node_3"),
    _NODE: (("node",), "id"),
}
_FLOWS = (_FROM, _TO, _SIDE_1, _SIDE_2, _SIDE_3)
_GLOBAL_ANGLE = 1
# How far from 1 pu the voltage of a node without a sensor is taken to be.
_UNMETERED_VOLTAGE_SIGMA = 0.05


def read_pgm_measurements(source: Source) -> tuple[Network, MeasurementSet] | None:
    data = Dataset(source)
    if not any(len(data[name]) for name in SENSORS):
        return None
    network = build_network(data)
    warnings: list[str] = []
    voltages = _voltages(data)
    parts = [
        voltages,
        *_powers(data, network, warnings),
        *_currents(data, network, voltages, warnings),
    ]
    data.log.raise_problems()
    _, bus, connected = _appliances(data)
    bare = ~network.buses.star_point
    bare[bus[connected]] = False
    joined = with_zero_injections(network, reduce(MeasurementSet.extend, parts), bare)
    return network, joined.replace(warnings=tuple(warnings))


def _rows(
    sensor: Records,
    bus: Ints,
    branch: Ints,
    *readings: tuple[Quantity, str, Floats, Floats],
) -> MeasurementSet:
    """For each sensor, a row of each quantity. A reading has a unit, values and sigmas."""
    quantities, units, values, sigmas = zip(*readings, strict=True)
    names = " " + Types(np.array(quantities)).name
    return MeasurementSet(
        ids=(sensor.rows.astype(TEXT)[:, None] + names).ravel(),
        quantities=np.tile(quantities, len(sensor)),
        buses=np.repeat(bus, len(readings)),
        branches=np.repeat(branch, len(readings)),
        values=np.column_stack(values).ravel(),
        sigmas=np.column_stack(sigmas).ravel(),
        units=np.tile(np.array(units, TEXT), len(sensor)),
    )


def _sigma(sensor: Records, column: str) -> Floats:
    sigma = sensor.numbers(column, np.nan, infinite=True)
    sensor.refuse(sigma < 0, column, "{} is negative")
    return sigma


def _voltages(data: Dataset) -> MeasurementSet:
    sensor = data["sym_voltage_sensor"]
    bus = data.node_of(sensor, "measured_object")
    magnitude = sensor.numbers("u_measured", np.nan) / data.volts[bus]
    sigma, angle = (
        _sigma(sensor, "u_sigma") / data.volts[bus],
        sensor.numbers("u_angle_measured", np.nan),
    )
    # One sigma covers the phasor. power-grid-model takes it, in per unit, as the angle's too.
    readings = (
        (Quantity.VM, "V", magnitude, sigma),
        (Quantity.VA, "rad", angle, sigma),
    )
    rows = _rows(sensor, bus, np.full(len(bus), NO_BRANCH), *readings)
    return rows.take((rows.quantities == Quantity.VM) | np.repeat(~np.isnan(angle), 2))


def _places(data: Dataset, network: Network, sensor: Records, terminal: Ints) -> tuple[Ints, Ints]:
    """The bus and the branch of each sensor."""
    target, bus = sensor.whole("measured_object"), np.zeros(len(sensor), np.int64)
    for code, (components, column) in _TERMINALS.items():
        chosen = terminal == code
        ids = np.concatenate([data[name].rows for name in components])
        nodes = np.concatenate([data.node_of(data[name], column) for name in components])
        noun = "branch" if components == BRANCHES else " or ".join(components)
        bus[chosen] = nodes[sensor.take(chosen).positions("measured_object", ids, noun)]
    winding = np.where(np.isin(terminal, _FLOWS), (terminal - _SIDE_1).clip(min=0), 0)
    branch = find(network.branches.id, winding_ids(data, target, winding))
    is_flow = np.isin(terminal, _FLOWS)
    sensor.refuse(is_flow & (branch == ABSENT), "measured_object", "branch {} is not in the model")
    return bus, np.where(is_flow, branch, NO_BRANCH)


def _appliances(data: Dataset) -> tuple[Ints, Ints, Bools]:
    """The id and bus of everything that injects, and whether it is connected."""
    columns = [(t.rows, data.node_of(t), t.flags("status")) for t in map(data.__getitem__, DRAWS)]
    ids, bus, connected = map(np.concatenate, zip(*columns, strict=True))
    return ids, bus, connected


def _powers(data: Dataset, network: Network, warnings: list[str]) -> list[MeasurementSet]:
    sensor = data["sym_power_sensor"]
    terminal = sensor.codes("measured_terminal_type", _TERMINALS)
    # power_sigma is that of the complex power, whose variance its two parts share.
    shared = _sigma(sensor, "power_sigma") / np.sqrt(2)
    own = np.array([_sigma(sensor, "p_sigma"), _sigma(sensor, "q_sigma")])
    sensor.refuse(
        np.isnan(own).sum(axis=0) == 1, "p_sigma", "give both p_sigma and q_sigma or neither"
    )
    p_sigma, q_sigma = np.where(np.isnan(own), shared, own) / BASE_VA
    sign = np.where(terminal == _LOAD, -1, 1) / BASE_VA
    rows = _rows(
        sensor,
        *_places(data, network, sensor, terminal),
        (Quantity.P, "W", sign * sensor.numbers("p_measured", np.nan), p_sigma),
        (Quantity.Q, "var", sign * sensor.numbers("q_measured", np.nan), q_sigma),
    )
    data.log.raise_problems()
    terminal, target = np.repeat(terminal, 2), np.repeat(sensor.whole("measured_object"), 2)
    on_shunt, on_appliance = terminal == _SHUNT, np.isin(terminal, (_SOURCE, _LOAD, _GENERATOR))
    ids, bus, connected = _appliances(data)
    admittance = shunt_admittances(data)[find(data["shunt"].rows, target[on_shunt])]
    return [
        rows.take(~on_shunt & ~on_appliance),
        as_injections(
            rows.take(on_appliance), find(ids, target[on_appliance]), bus, connected, warnings
        ),
        as_voltages(rows.take(on_shunt), admittance, warnings),
    ]


def _currents(
    data: Dataset, network: Network, voltages: MeasurementSet, warnings: list[str]
) -> list[MeasurementSet]:
    sensor = data["sym_current_sensor"]
    bus, branch = _places(data, network, sensor, sensor.codes("measured_terminal_type", _FLOWS))
    ampere = np.sqrt(3) * data.volts[bus] / BASE_VA
    current, sigma = (
        sensor.numbers("i_measured", np.nan) * ampere,
        _sigma(sensor, "i_sigma") * ampere,
    )
    angle, angle_sigma = sensor.numbers("i_angle_measured", np.nan), _sigma(sensor, "i_angle_sigma")
    local = sensor.codes("angle_measurement_type", (0, _GLOBAL_ANGLE)) != _GLOBAL_ANGLE
    phasor = (Quantity.IM, "A", current, sigma), (Quantity.IA, "rad", angle, angle_sigma)

    # A local angle is how far the current lags the voltage, so S = |V| |I| exp(j angle).
    voltage, voltage_sigma = (
        column[bus] for column in _metered_voltages(voltages, len(data.volts))
    )
    along, across = (
        np.hypot(voltage * sigma, current * voltage_sigma),
        voltage * current * angle_sigma,
    )
    # At no current the angle's error alone would leave one of the two parts exact.
    across = np.hypot(across, voltage * sigma * angle_sigma)
    cos, sin = np.cos(angle), np.sin(angle)
    powers = (
        (Quantity.P, "W", voltage * current * cos, np.hypot(along * cos, across * sin)),
        (Quantity.Q, "var", voltage * current * sin, np.hypot(along * sin, across * cos)),
    )
    if local.any():
        warnings.append(
            f"With its local angle, the current of {named('sensor', sensor.rows[local])} became a "
            "power, at the voltage measured at its node or else at 1 pu with a sigma of "
            f"{_UNMETERED_VOLTAGE_SIGMA:.0%}."
        )
    return [
        _rows(sensor, bus, branch, *phasor).take(np.repeat(~local, 2)),
        _rows(sensor, bus, branch, *powers).take(np.repeat(local, 2)),
    ]


def _metered_voltages(voltages: MeasurementSet, count: int) -> tuple[Floats, Floats]:
    """The weighted mean of the magnitudes read at each node, and its sigma."""
    rows = voltages.take(
        (voltages.quantities == Quantity.VM) & has_reading(voltages.values, voltages.sigmas)
    )
    weight = 1 / np.maximum(rows.sigmas, 1e-12) ** 2
    total = sum_by(rows.buses, weight, count)
    mean = sum_by(rows.buses, weight * rows.values, count) / total
    return np.where(total > 0, mean, 1), np.where(total > 0, total**-0.5, _UNMETERED_VOLTAGE_SIGMA)
