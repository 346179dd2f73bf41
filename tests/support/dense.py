"""A slow, dense least-squares estimator that shares no code with the engine, to check it against.

Every bus has a voltage, every closed switch a flow of its own and a constraint that its ends are
equal, each branch is solved as a circuit, and derivatives are finite differences.
"""

import numpy as np
from scipy.linalg import null_space

from estimation.measurements.measurement_set import NO_BRANCH
from estimation.measurements.types import Quantity


def end_currents(network, branch, voltage):
    """The currents into the two ends of a branch, or of several; of a switch, into its shunts."""
    table = network.branches
    buses = np.array([table.from_bus[branch], table.to_bus[branch]])
    closed = np.array([table.from_closed[branch], table.to_closed[branch]])
    closed &= network.buses.in_service[buses]
    ratio = table.tap[branch] * np.exp(1j * table.shift[branch])
    impedance = table.r[branch] + 1j * table.x[branch]
    near = table.g_from[branch] + 1j * table.b_from[branch]
    far = table.g_to[branch] + 1j * table.b_to[branch]
    first, second = np.where(closed, voltage[buses], 0)
    first = np.where(closed[0], first / ratio, second / (1 + impedance * near))
    second = np.where(closed[1], second, first / (1 + impedance * far))
    through = (first - second) / np.where(impedance == 0, np.inf, impedance)
    series = np.select([closed.all(axis=0), closed[0]], [through, far * second], -near * first)
    return np.array([(series + near * first) / ratio.conj(), far * second - series]) * closed


class DenseEstimator:
    """The variables are all angles, all magnitudes, then P and Q of each closed switch."""

    def __init__(self, network, measurements, fixed_angles=()):
        self.network, self.measurements = network, measurements
        table = network.branches
        self.switches = np.flatnonzero(table.is_link & table.from_closed & table.to_closed)
        self.count = len(network.buses)
        dead = np.flatnonzero(~network.buses.in_service)
        self.fixed = [*(network.bus_position[bus] for bus in fixed_angles), *dead]
        self.fixed += list(self.count + dead)
        self.is_angle = np.isin(measurements.quantities, [Quantity.VA, Quantity.IA])

    def readings(self, x):
        network, meters, table = self.network, self.measurements, self.network.branches
        voltage = x[self.count : 2 * self.count] * np.exp(1j * x[: self.count])
        ends = np.array([table.from_bus, table.to_bus]).T
        currents = end_currents(network, np.arange(len(table)), voltage).T
        power = voltage[ends] * currents.conj()
        flow = x[2 * self.count :].reshape(-1, 2) @ [1, 1j]
        power[self.switches] += np.outer(flow, [1, -1])
        injection = abs(voltage) ** 2 * (network.buses.g_shunt - 1j * network.buses.b_shunt)
        np.add.at(injection, ends, power)

        side = (table.to_bus[meters.branches] == meters.buses).astype(int)
        s = np.where(
            meters.branches == NO_BRANCH, injection[meters.buses], power[meters.branches, side]
        )
        v = voltage[meters.buses]
        i = np.conj(s / v)
        by_name = {"VA": np.angle(v), "VM": abs(v), "P": s.real, "Q": s.imag}
        by_name |= {"I_RE": i.real, "I_IM": i.imag, "IM": abs(i), "IA": np.angle(i)}
        return np.choose(meters.quantities, [by_name[quantity.name] for quantity in Quantity])

    def difference(self, first, second):
        change = first - second
        return np.where(self.is_angle, np.angle(np.exp(1j * change)), change)

    def jacobian(self, x, h=1e-5):
        def slope(e):
            near = self.difference(self.readings(x + e), self.readings(x - e))
            far = self.difference(self.readings(x + 2 * e), self.readings(x - 2 * e))
            return (8 * near - far) / (12 * h)

        return np.array([slope(e) for e in h * np.eye(len(x))]).T

    def variables(self, voltage):
        voltage = np.where(np.isnan(voltage), 1, voltage)
        return np.concatenate([np.angle(voltage), abs(voltage), np.zeros(2 * len(self.switches))])

    def solve(self, voltage, iterations=6):
        """Gauss-Newton from nearby complex bus voltages. Sets the results as attributes."""
        x, table = self.variables(voltage), self.network.branches
        values, sigmas = self.measurements.values, self.measurements.sigmas
        exact, unit = sigmas == 0, np.eye(len(x))
        ties = unit[table.from_bus[self.switches]] - unit[table.to_bus[self.switches]]
        ties = np.vstack([ties, np.roll(ties, self.count, axis=1), unit[self.fixed]])
        for _ in range(iterations):
            jacobian, residual = self.jacobian(x), self.difference(values, self.readings(x))
            rows = np.vstack([jacobian[exact], ties])
            wanted = np.concatenate([residual[exact], np.zeros(len(ties))])
            step, basis = np.linalg.lstsq(rows, wanted, 1e-9)[0], null_space(rows, 1e-9)
            scaled = jacobian[~exact] / sigmas[~exact, None]
            fit = basis @ np.linalg.pinv(scaled @ basis, 1e-9)
            x = x + step + fit @ (residual[~exact] / sigmas[~exact] - scaled @ step)

        self.x = x
        dead = np.where(self.network.buses.in_service, 0, np.nan)
        covariance = fit @ fit.T
        self.voltage = x[self.count : 2 * self.count] * np.exp(1j * x[: self.count]) + dead
        self.va_std, self.vm_std = (
            np.sqrt(np.diag(covariance))[: 2 * self.count].reshape(2, -1) + dead
        )
        self.residuals = self.difference(values, self.readings(x))
        self.objective = np.sum((self.residuals[~exact] / sigmas[~exact]) ** 2)
        self.residual_variances = sigmas**2 - np.diag(jacobian @ covariance @ jacobian.T)
        return self
