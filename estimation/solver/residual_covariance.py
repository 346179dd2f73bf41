"""How the residuals of a least-squares fit move together, one column at a time."""

from copy import copy
from functools import cached_property

import numpy as np

from estimation.arrays import Floats
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.measurements.functions import PHASOR, POLAR
from estimation.measurements.model import Model
from estimation.network.uncertainty import UncertainParameters
from estimation.solver.currents.angle_bounds import state_for_tests
from estimation.solver.parameters.problem import ParameterErrors, ParameterProblem

# A residual with less than this share of its meter's variance says nothing about the meter.
CRITICAL_SHARE = 1e-7


class ResidualCovariance:
    """The fit of `values` linearised at `state`. Arrays are by measurement, NaN where ignored.

    An equality constraint counts as a very accurate meter, with the sigma that the solvers give it.
    With `uncertain` parameters, their errors are fitted too.
    """

    def __init__(
        self,
        model: Model,
        values: Floats,
        state: Floats,
        uncertain: UncertainParameters | None = None,
    ) -> None:
        self._model, self._values, self._uncertain = model, values, uncertain
        readings, pattern, held = model.layout.readings_by_slot(values), model.pattern, model.held
        state = state_for_tests(model, state, readings, model.root_weights)
        if uncertain:
            errors = ParameterErrors(model, uncertain)
            sensitivities = errors.sensitivities(state, readings)
            problem = ParameterProblem(errors, readings, sensitivities, constrained=False)
            pattern, held = errors.pattern, errors.variables.held
            self._point = problem.evaluate(errors.variables.from_state(state))
        else:
            self._point = model.evaluate(state, readings, model.root_weights)
        self._gain = Gain.accurate(pattern, held, self._point.jacobian, pivots.FOR_VARIANCES)
        self._sigma = 1 / np.where(model.root_weights > 0, model.root_weights, np.nan)
        self.columns_solved = 0
        given = model.measurements.sigmas
        self.sigmas = np.where(given > 0, given, np.append(self._sigma, np.nan)[model.layout.slot])

    @cached_property
    def variances(self) -> Floats:
        shares = self._gain.variances(self._point.jacobian)[1][: len(self._sigma)]
        model = self._model
        return model.layout.meter_variances(model.measurements.sigmas, shares * self._sigma**2)

    @cached_property
    def _deviations(self) -> Floats:
        testable = self.variances > CRITICAL_SHARE * self.sigmas**2
        return np.sqrt(np.where(testable, self.variances, np.nan))

    def residuals(self) -> Floats:
        """Reading less estimate at the state itself, once any parameters' errors are fitted."""
        if self._uncertain:
            return self._unexplained(self._values, self._point.residual)
        return self._model.layout.meter_residuals(self._values, self._point.residual * self._sigma)

    def normalized_residuals(self) -> Floats:
        """With their signs, at the linear fit's optimum."""
        return self._unexplained(self._values, self._point.residual) / self._deviations

    def correlations(self, row: int) -> Floats:
        """Of each residual with that of `row`; 0 where there is none."""
        self.columns_solved += 1
        error = np.zeros(len(self._values))
        error[row] = self.sigmas[row] ** 2
        covariances = self._response(error)
        found = np.nan_to_num(covariances / (self._deviations * self._deviations[row]))
        found[row] = 1
        return found

    def common_error(self, pattern: Floats) -> tuple[float, float]:
        """The multiple of `pattern` that the readings are likeliest off by, and its deviation."""
        weighted = pattern / self.sigmas**2
        information = np.nansum(weighted * self._response(pattern))
        if not information > CRITICAL_SHARE * np.nansum(weighted * pattern):
            return 0.0, np.inf
        residuals = self._unexplained(self._values, self._point.residual)
        return np.nansum(weighted * residuals) / information, information**-0.5

    def _response(self, errors: Floats) -> Floats:
        scaled = np.zeros(self._point.residual.shape)
        scaled[: len(self._sigma)] = (
            self._model.layout.readings_by_slot(errors) * self._model.root_weights
        )
        return self._unexplained(errors, scaled)

    def _unexplained(self, values: Floats, scaled: Floats) -> Floats:
        jacobian = self._point.jacobian
        step = self._gain.least_squares(jacobian, scaled)[0]
        rest = (scaled - self._gain.multiply(jacobian, step))[: len(self._sigma)] * self._sigma
        return self._model.layout.meter_residuals(values, rest)


def in_polar_form(model: Model) -> Model:
    """The model with each half of a current phasor read on its own, whatever the other reads."""
    polar, kind = copy(model), model.pairs.kind.copy()
    kind[kind == PHASOR] = POLAR
    polar.pairs = model.pairs._replace(kind=kind)
    return polar
