"""The least-squares problem with the errors of uncertain parameters as extra variables.

With u the errors in units of their sigmas and S = dh/du, it minimises

    |root_weights * (z - h(x) - S u)|^2 + |u|^2.

Eliminating u leaves r' inv(R + S S') r, for r = z - h(x) and the meters' covariance R. That matrix
is dense once inverted, whereas this problem is as sparse as the network.
"""

import numpy as np

from estimation.arrays import Floats, Ints, sum_by
from estimation.measurements.model import Model, Point
from estimation.measurements.sensitivity import ParameterSensitivity
from estimation.measurements.state_vector import Part, Terms
from estimation.network.parameters import Kind
from estimation.network.uncertainty import UncertainParameters
from estimation.solver.problem import WlsProblem
from estimation.solver.second_order import Prediction, convexified


class ParameterErrors:
    """The structure of that problem. The rows of the errors' priors follow the model's pairs.

    By parameter, `variable` is its position in the flattened variables, and `prior` that of its
    row in the flattened residuals.
    """

    def __init__(self, model: Model, uncertain: UncertainParameters) -> None:
        self.model, self.uncertain = model, uncertain
        parameters, pairs = uncertain.parameters, len(model.used)
        self._sensitivity = sensitivity = ParameterSensitivity(model, parameters)
        keys, block = np.unique(
            parameters.element * len(Kind) + parameters.kind // 2, return_inverse=True
        )
        channel, held = parameters.kind % 2, np.ones((len(keys), 2), bool)
        held[block, channel] = False
        self.variables = model.variables.with_part(Part.PARAMETER_ERRORS, held)
        blocks = self.variables.blocks(Part.PARAMETER_ERRORS)
        self.variable, self.prior = 2 * blocks[block] + channel, 2 * (pairs + block) + channel

        links, link = np.unique(
            sensitivity.pair * len(keys) + block[sensitivity.cause], return_inverse=True
        )
        link_pair, link_block = np.divmod(links, max(len(keys), 1))
        groups: list[Terms] = [
            (model.layout.term_pair, model.pairs.node),
            (link_pair, blocks[link_block]),
            (pairs + np.arange(len(keys)), blocks),
        ]
        self.pattern, terms = self.variables.pattern(groups, pairs + len(keys))
        self.state_terms, link_terms, self.prior_terms = terms
        first = 4 * link_terms[link] + channel[sensitivity.cause]
        self._cells: Ints = (first[:, None] + [0, 2]).ravel()
        self._slots: Ints = (2 * sensitivity.pair[:, None] + [0, 1]).ravel()

    def sensitivities(self, state: Floats, readings: Floats) -> Floats:
        """S at a state, by the entries of a `Sensitivity`."""
        sigmas = self.uncertain.sigmas[self._sensitivity.cause, None]
        return self._sensitivity.at(state, readings) * sigmas

    def explained(self, values: Floats, sensitivities: Floats) -> Floats:
        """S u, by slot."""
        parts = sensitivities * values.reshape(-1)[self.variable[self._sensitivity.cause], None]
        return sum_by(self._slots, parts.ravel(), self.model.used.size).reshape(-1, 2)

    def jacobian(self, of_state: Floats, sensitivities: Floats, root_weights: Floats) -> Floats:
        """The whole Jacobian, from the model's weighted one and S."""
        weighted = sensitivities * root_weights[self._sensitivity.pair]
        cells = 4 * len(self.pattern.term_rank)
        jacobian = sum_by(self._cells, weighted.ravel(), cells).reshape(-1, 4)
        jacobian[self.state_terms] = of_state
        jacobian[self.prior_terms] = 1, 0, 0, 1
        return jacobian


class ParameterProblem(WlsProblem):
    """The problem for one set of readings. `sensitivities` is the S in use."""

    def __init__(
        self,
        errors: ParameterErrors,
        readings: Floats,
        sensitivities: Floats,
        root_weights: Floats | None = None,
        constrained: bool = True,
    ) -> None:
        super().__init__(errors.model, readings, root_weights, constrained)
        self.errors, self.sensitivities = errors, sensitivities
        self.variables, self.pattern = errors.variables, errors.pattern

    def evaluate(self, values: Floats) -> Point:
        point = super().evaluate(self.variables.state(values))
        explained = self.root_weights * self.errors.explained(values, self.sensitivities)
        priors = -self.variables.part(values, Part.PARAMETER_ERRORS)
        residual = np.concatenate([point.residual - explained, priors])
        jacobian = self.errors.jacobian(point.jacobian, self.sensitivities, self.root_weights)
        return Point(values, residual, jacobian, float(np.sum(residual**2)))

    def convexified(self, point: Point, prediction: Prediction | None = None) -> Point:
        model, errors, pairs = self.model, self.errors, len(self.readings)
        if not len(model.lone_magnitudes):
            return point
        own = point.residual[:pairs]
        rows = convexified(
            model,
            Point(self.variables.state(point.state), own, point.jacobian[errors.state_terms], 0),
            self.readings - errors.explained(point.state, self.sensitivities),
            self.root_weights,
            prediction,
        )
        # A row that was stiffened is stiffened in S too.
        stiffening = np.divide(own, rows.residual, np.ones(own.shape), where=rows.residual != own)
        return point._replace(
            residual=np.concatenate([rows.residual, point.residual[pairs:]]),
            jacobian=errors.jacobian(
                rows.jacobian, self.sensitivities, stiffening * self.root_weights
            ),
        )
