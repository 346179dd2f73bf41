"""The DC estimator: angles from active powers, by linear least squares on the lossless model.

With magnitudes of 1 pu, a branch carries P = (angle at one end - angle at the other) / x. After
Schweppe and Rom, "Power system static-state estimation, part II: approximate model".
"""

import numpy as np

from estimation.arrays import Floats
from estimation.errors import InputError, Problem
from estimation.estimators.methods.constant_gain import ConstantGain
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.gain import Gain
from estimation.measurements.functions import ANGLE
from estimation.measurements.lossless import LosslessModel
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.model import Model, Point
from estimation.network.model import Network
from estimation.solver.problem import WlsProblem
from estimation.solver.solution import Solution


class Dc(ConstantGain):
    summary = "angles only"
    start_kind, step_kind = "no load", "linear"

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        ones = np.ones(model.root_weights.shape)
        super().__init__(model, options, model.evaluate(model.flat_state(), ones, ones).jacobian)
        if self.is_singular:
            cause = "reactances of opposite sign cancel, which leaves an angle open; use auto"
            raise InputError(Problem("method dc", cause))

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> Model:
        if options.bad_data == "remove":
            cause = "dc would remove sound meters for the losses it neglects; use auto"
            raise InputError(Problem("option bad_data", cause, column="bad_data"))
        return LosslessModel(network, measurements)

    def solve(self, readings: Floats) -> Solution:
        solution = super().solve(readings)
        solution.warnings.append(
            "The method dc estimates no voltage magnitudes, reactive powers or losses. It assumes "
            "1 pu and lossless branches; the error of that is in its residuals, and not in its "
            "standard deviations."
        )
        return solution

    def start(self, readings: Floats) -> Floats:
        """The metered angles, with their whole turns settled, carried to the other nodes."""
        model = self.model
        metered = model.layout.is_voltage & model.used[:, ANGLE]
        angle = np.full(len(model.held), np.nan)
        angle[model.pairs.own_node[metered]] = readings[metered, ANGLE]
        angle = model.topology.unwrap(angle, floating=True)
        angle = np.where(model.observability.synchronised, angle, model.topology.no_load_angle)
        return np.column_stack([angle, np.ones(len(angle))])

    def step(self, problem: WlsProblem, point: Point, jacobian: Floats, gain: Gain) -> Floats:
        return gain.least_squares(jacobian, point.residual)[0]
