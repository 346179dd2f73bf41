"""The fast decoupled estimator: angles from active power, then magnitudes from reactive power.

Both halves use a constant Jacobian, in the gain and on the right-hand side: 1 / x for the angles,
and the susceptances, shunts included, for the magnitudes. With that Jacobian B, each half solves

    B'WB dx = B'W (z - h(x)) / V.

After Garcia, Monticelli and Abreu, "Fast decoupled state estimation and bad data processing".
"""

import numpy as np

from estimation.arrays import Floats
from estimation.errors import InputError, Problem
from estimation.estimators.methods.constant_gain import ConstantGain
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.functions import MAGNITUDE
from estimation.measurements.lossless import difference_matrix, series_susceptances
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.model import Model, Point
from estimation.network.model import Network
from estimation.network.topology import Topology
from estimation.solver.covariance import Statistics, statistics_near_optimum
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution


class FastDecoupled(ConstantGain):
    summary = "P and Q separately"
    start_kind, step_kind = "linear fit", "decoupled"

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options, _constant_jacobian(model))
        if self.is_singular:
            cause = (
                "the active powers alone must determine the angles, and the reactive powers and "
                "voltages the magnitudes, which these meters do not; use the method auto"
            )
            raise InputError(Problem("method fast-decoupled", cause))

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> Model:
        return Model(network, measurements, unusable=types_of(measurements).is_current)

    def solve(self, readings: Floats) -> Solution:
        solution = super().solve(readings)
        if solution.failure:
            solution.warnings.append(
                "Decoupling needs small angles across branches, and reactances well above the "
                "resistances."
            )
        return solution

    def start(self, readings: Floats) -> Floats:
        return self.initial_state(readings)

    def step(self, problem: WlsProblem, point: Point, jacobian: Floats, gain: Gain) -> Floats:
        # The gain has no term between the two halves, so each solve leaves the other half alone.
        angles = gain.least_squares(jacobian, self._over_voltage(point) * [1, 0])[0]
        point = problem.evaluate(point.state + angles)
        return angles + gain.least_squares(jacobian, self._over_voltage(point) * [0, 1])[0]

    def statistics(self, solution: Solution, readings: Floats) -> Statistics:
        return statistics_near_optimum(
            self.model, solution.state, readings, self.model.root_weights
        )

    def _over_voltage(self, point: Point) -> Floats:
        """The residuals, with each power's divided by the magnitude at its meter."""
        magnitude = point.state[self.model.pairs.own_node, MAGNITUDE]
        undivided = self.model.layout.is_voltage | (magnitude == 0)
        return point.residual / np.where(undivided, 1, magnitude)[:, None]


def _constant_jacobian(model: Model) -> Floats:
    topology, layout = model.topology, model.layout
    jacobian = np.zeros((len(layout.term_pair), 4))
    jacobian[:, 0] = layout.rows(difference_matrix(topology, series_susceptances(topology))).data
    branches = model.network.branches
    unshifted = Topology(model.network.replace(branches=branches.replace(shift=0.0)))
    jacobian[:, 3] = -layout.rows(unshifted.site_admittance).data.imag
    jacobian[layout.is_voltage[layout.term_pair], 3] = 1
    return jacobian
