"""The same estimation problem, set up for power-grid-model."""

import numpy as np
from power_grid_model import (
    CalculationMethod,
    ComponentType,
    DatasetType,
    MeasuredTerminalType,
    PowerGridModel,
    initialize_array,
)

from estimation.arrays import Floats
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.types import Quantity
from estimation.network.model import BusKind, Network

# Every node is given this rated voltage, so that per unit carries over unchanged.
_VOLTS = 1e5


class PowerGridModelPeer:
    """Takes magnitudes, and P and Q pairs in matching order, on a network with one reference.

    Every node gets a load, since power-grid-model holds a node without one to zero injection.
    """

    def __init__(self, network: Network, measurements: MeasurementSet) -> None:
        self._watts = network.base_mva * 1e6
        self._next_id = 0
        self._input: dict = {}
        self._vm, self._p, self._q = (
            np.flatnonzero(measurements.quantities == quantity)
            for quantity in (Quantity.VM, Quantity.P, Quantity.Q)
        )
        self._reference = int(np.flatnonzero(network.buses.kind == BusKind.REFERENCE)[0])
        self._reference_angle = network.buses.va[self._reference]
        self._add_sensors(network, measurements, self._add_network(network))
        self._model = self.prepare()

    def prepare(self) -> PowerGridModel:
        return PowerGridModel(self._input)

    def solve(self, model: PowerGridModel | None = None, update: dict | None = None) -> np.ndarray:
        """The node results; of each snapshot, if `update` comes from `snapshots`."""
        return (model or self._model).calculate_state_estimation(
            error_tolerance=1e-8,
            max_iterations=50,
            calculation_method=CalculationMethod.newton_raphson,
            update_data=update,
            threading=-1,
            output_component_types=[ComponentType.node],
        )[ComponentType.node]

    def voltage(self, nodes: np.ndarray) -> np.ndarray:
        """Complex voltages from node results, with the reference at its angle in the network."""
        angle = nodes["u_angle"] - nodes["u_angle"][..., [self._reference]] + self._reference_angle
        return nodes["u_pu"] * np.exp(1j * angle)

    def snapshots(self, values: Floats) -> dict:
        """A batch update from values of shape (snapshots, measurements)."""
        update = {}
        for component, columns in self._readings(values).items():
            ids = self._input[component]["id"]
            update[component] = initialize_array(
                DatasetType.update, component, (len(values), len(ids))
            )
            for name, column in {"id": ids, **columns}.items():
                update[component][name] = column
        return update

    def _readings(self, values: Floats) -> dict:
        return {
            ComponentType.sym_voltage_sensor: {"u_measured": values[..., self._vm] * _VOLTS},
            ComponentType.sym_power_sensor: {
                "p_measured": values[..., self._p] * self._watts,
                "q_measured": values[..., self._q] * self._watts,
            },
        }

    def _add(self, component: ComponentType, count: int, **columns: object) -> np.ndarray:
        self._input[component] = table = initialize_array(DatasetType.input, component, count)
        table["id"] = self._next_id + np.arange(count)
        self._next_id += count
        for name, column in columns.items():
            table[name] = column
        return table["id"]

    def _add_network(self, network: Network) -> np.ndarray:
        buses, branches, ohms = network.buses, network.branches, _VOLTS**2 / self._watts
        nodes = self._add(ComponentType.node, len(buses), u_rated=_VOLTS)
        self._add(ComponentType.source, 1, node=self._reference, status=1, u_ref=1.0)
        self._add(ComponentType.sym_load, len(buses), node=nodes, status=1, type=0)
        shunted = np.flatnonzero((buses.g_shunt != 0) | (buses.b_shunt != 0))
        self._add(
            ComponentType.shunt,
            len(shunted),
            node=shunted,
            status=1,
            g1=buses.g_shunt[shunted] / ohms,
            b1=buses.b_shunt[shunted] / ohms,
            g0=0,
            b0=0,
        )
        return self._add(
            ComponentType.generic_branch,
            len(branches),
            from_node=branches.from_bus,
            to_node=branches.to_bus,
            from_status=branches.from_closed,
            to_status=branches.to_closed,
            r1=branches.r * ohms,
            x1=branches.x * ohms,
            g1=(branches.g_from + branches.g_to) / ohms,
            b1=(branches.b_from + branches.b_to) / ohms,
            k=branches.tap,
            theta=branches.shift,
            sn=self._watts,
        )

    def _add_sensors(
        self, network: Network, meters: MeasurementSet, branch_ids: np.ndarray
    ) -> None:
        readings = self._readings(meters.values)
        self._add(
            ComponentType.sym_voltage_sensor,
            len(self._vm),
            measured_object=meters.buses[self._vm],
            u_sigma=meters.sigmas[self._vm] * _VOLTS,
            **readings[ComponentType.sym_voltage_sensor],
        )
        bus, branch = meters.buses[self._p], meters.branches[self._p]
        at_from = network.branches.from_bus[branch] == bus
        end = np.where(at_from, MeasuredTerminalType.branch_from, MeasuredTerminalType.branch_to)
        self._add(
            ComponentType.sym_power_sensor,
            len(bus),
            measured_object=np.where(branch == NO_BRANCH, bus, branch_ids[branch]),
            measured_terminal_type=np.where(branch == NO_BRANCH, MeasuredTerminalType.node, end),
            p_sigma=meters.sigmas[self._p] * self._watts,
            q_sigma=meters.sigmas[self._q] * self._watts,
            **readings[ComponentType.sym_power_sensor],
        )
