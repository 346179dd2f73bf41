"""The least-squares problem with the errors of uncertain parameters as extra variables.

With u the errors in units of their sigmas and S = dh/du, it minimises

    |scale * (z - h(x) - S u)|^2 + |u|^2.

Eliminating u leaves r' inv(R + S S') r, for r = z - h(x) and the meters' covariance R. That matrix
is dense once inverted, whereas this problem is as sparse as the network.
"""

import numpy as np

from estimation.arrays import Floats, Ints, sum_by
from estimation.linalg.pattern import analyse
from estimation.measurements.model import Model, Point
from estimation.measurements.sensitivity import ParameterSensitivity
from estimation.network.parameters import Kind
from estimation.network.uncertainty import UncertainParameters
from estimation.solver.second_order import steady_magnitudes


class Augmented:
    """The errors sit two to a node after the model's nodes, and their priors after its pairs.

    `variable` is each parameter's position in the flattened variables.
    """

    def __init__(self, model: Model, uncertain: UncertainParameters) -> None:
        self._model, self._sigmas = model, uncertain.sigmas
        parameters = uncertain.parameters
        self._sensitivity = sensitivity = ParameterSensitivity(model, parameters)
        self.nodes, self.pairs = len(model.held), len(model.used)
        keys, node = np.unique(
            parameters.element * len(Kind) + parameters.kind // 2, return_inverse=True
        )
        extra, channel = np.arange(len(keys)), parameters.kind % 2
        self.variable = 2 * (self.nodes + node) + channel
        self.held = np.concatenate([model.held, np.ones((len(keys), 2), bool)])
        self.held.reshape(-1)[self.variable] = False

        links, link = np.unique(
            sensitivity.pair * len(keys) + node[sensitivity.cause], return_inverse=True
        )
        link_pair, link_node = np.divmod(links, max(len(keys), 1))
        term_pair = np.concatenate([model.layout.term_pair, link_pair, self.pairs + extra])
        term_node = np.concatenate([model.pairs.node, self.nodes + link_node, self.nodes + extra])
        order = np.argsort(term_pair, kind="stable")
        start = np.searchsorted(term_pair[order], np.arange(self.pairs + len(keys) + 1))
        self.pattern = analyse(len(self.held), start, term_node[order])

        ends = np.cumsum([len(model.pairs.node), len(links)])
        self._state_terms, link_terms, self.prior_terms = np.split(np.argsort(order), ends)
        first = 4 * link_terms[link] + channel[sensitivity.cause]
        self._slope_cells: Ints = (first[:, None] + [0, 2]).ravel()
        self._slope_slots: Ints = (2 * sensitivity.pair[:, None] + [0, 1]).ravel()
        self._slope_variable = self.variable[sensitivity.cause, None]

    def variables(self, state: Floats) -> Floats:
        """The state, with no error in any parameter."""
        return np.concatenate([state, np.zeros((len(self.held) - self.nodes, 2))])

    def slopes(self, state: Floats, readings: Floats) -> Floats:
        """S at a state, by the entries of a `Sensitivity`."""
        return self._sensitivity.at(state, readings) * self._sigmas[self._sensitivity.cause, None]

    def explained(self, variables: Floats, slopes: Floats) -> Floats:
        """S u, by slot."""
        parts = slopes * variables.reshape(-1)[self._slope_variable]
        return sum_by(self._slope_slots, parts.ravel(), 2 * self.pairs).reshape(-1, 2)

    def evaluate(
        self,
        variables: Floats,
        slopes: Floats,
        readings: Floats,
        root_weights: Floats,
        steady: bool = False,
    ) -> Point:
        """A point of this problem. `steady` applies `steady_magnitudes`, for taking a step."""
        explained, errors = self.explained(variables, slopes), variables[self.nodes :]
        point = self._model.evaluate(variables[: self.nodes], readings, root_weights)
        residual = point.residual - root_weights * explained
        point = point._replace(residual=residual)
        if steady and len(self._model.lone_magnitudes):
            point = steady_magnitudes(self._model, point, readings - explained, root_weights)
            # A row that was stiffened is stiffened in its slopes too.
            stiffened = point.residual != residual
            root_weights = root_weights * np.divide(
                residual, point.residual, np.ones(root_weights.shape), where=stiffened
            )
        scaled = slopes * root_weights[self._sensitivity.pair]
        cells = 4 * len(self.pattern.term_rank)
        jacobian = sum_by(self._slope_cells, scaled.ravel(), cells).reshape(-1, 4)
        jacobian[self._state_terms] = point.jacobian
        jacobian[self.prior_terms] = 1, 0, 0, 1
        objective = float(np.sum(residual**2) + np.sum(errors**2))
        return Point(variables, np.concatenate([point.residual, -errors]), jacobian, objective)
