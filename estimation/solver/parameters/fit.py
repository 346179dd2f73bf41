"""What an estimate that allows for uncertain parameters finds out about them."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.arrays import Complexes, Floats
from estimation.measurements.model import Model, Point
from estimation.network.flows import Flows
from estimation.network.uncertainty import UncertainParameters
from estimation.solver.covariance import (
    Statistics,
    error_correlation,
    linear_statistics,
    stiffened,
)
from estimation.solver.parameters.problem import ParameterErrors, ParameterProblem

# The priors' weights move by this share to either side, to find the slope of the variances.
_NUDGE = 2e-3
# The readings say nothing of a parameter whose variance they lower by less than this share.
_UNSEEN_SHARE = 1e-7


@dataclass(frozen=True)
class ParameterFit:
    """The solution of a `ParameterProblem`. Arrays by parameter follow `uncertain`."""

    errors: ParameterErrors
    values: Floats
    sensitivities: Floats
    readings: Floats

    @property
    def model(self) -> Model:
        return self.errors.model

    @property
    def uncertain(self) -> UncertainParameters:
        return self.errors.uncertain

    @property
    def explained(self) -> Floats:
        """By slot: the part of reading less h(x) that is put down to the parameters."""
        return self.model.used * self.errors.explained(self.values, self.sensitivities)

    @property
    def objective(self) -> float:
        """The parameters' part of the objective."""
        return float(np.sum(self._in_sigmas**2))

    @property
    def corrections(self) -> Floats:
        """Each parameter's estimate less its value in the network."""
        return self._in_sigmas * self.uncertain.sigmas

    @property
    def standard_deviations(self) -> Floats:
        """Of each parameter's estimate."""
        variance = self._statistics.state_variance.ravel()[self.errors.variable]
        return np.sqrt(variance) * self.uncertain.sigmas

    @property
    def normalized_corrections(self) -> Floats:
        """The size of each correction over its own standard deviation; NaN if none could show."""
        variance = self._statistics.residual_variance.ravel()[self.errors.prior]
        return abs(self._in_sigmas) / np.sqrt(np.where(variance > _UNSEEN_SHARE, variance, np.nan))

    @property
    def statistics(self) -> Statistics:
        """Of the state and the meters."""
        whole, nodes, pairs = self._statistics, len(self.model.held), len(self.model.used)
        return Statistics(
            whole.state_variance[:nodes], whole.residual[:pairs], whole.residual_variance[:pairs]
        )

    @cached_property
    def variance_from_parameters(self) -> Floats:
        """(nodes, 2): the part of the state's variance that the parameters' errors cause.

        With P the priors' part of the gain G, that is the diagonal of inv(G) P inv(G), which is
        minus the slope of inv(G + t P) in t: two selected inverses give it.
        """
        variances = []
        for weight in (1 - _NUDGE, 1 + _NUDGE):
            jacobian = self._point.jacobian.copy()
            jacobian[self.errors.prior_terms] *= np.sqrt(weight)
            variances.append(self._of(jacobian).state_variance[: len(self.model.held)])
        slope = (variances[0] - variances[1]) / (2 * _NUDGE)
        return slope.clip(0, self.statistics.state_variance)

    def error_correlation(self, node: int) -> float:
        errors = self.errors
        return error_correlation(errors.pattern, errors.variables.held, self._point.jacobian, node)

    def flows(self, state: Floats, injection: Complexes) -> Flows:
        """The model's, with the corrections in its admittances to first order, as in the fit."""
        model = copy(self.model)
        model.topology = topology = copy(model.topology)
        topology.ends, shunts = self.uncertain.parameters.first_order(
            topology.network, topology.ends, self.corrections
        )
        topology.site_admittance = topology.site_matrix(topology.ends, shunts)
        return model.flows(state, injection)

    @property
    def _in_sigmas(self) -> Floats:
        return self.values.ravel()[self.errors.variable]

    @cached_property
    def _root_weights(self) -> Floats:
        return stiffened(self.model, self.model.root_weights)

    @cached_property
    def _point(self) -> Point:
        rows = self.readings, self.sensitivities, self._root_weights
        return ParameterProblem(self.errors, *rows, constrained=False).evaluate(self.values)

    @cached_property
    def _statistics(self) -> Statistics:
        return self._of(self._point.jacobian)

    def _of(self, jacobian: Floats) -> Statistics:
        errors, residual = self.errors, self._point.residual
        root_weights = np.concatenate(
            [self._root_weights, np.ones((len(residual) - len(self.readings), 2))]
        )
        return linear_statistics(
            errors.pattern, errors.variables.held, jacobian, residual, root_weights
        )[0]
