"""The SCADA estimate, then one linear step that takes in the phasors.

With the SCADA estimate x and its gain G, the step d minimises d' G d plus the phasors' weighted
squared residuals. It moves the rectangular voltages, in which currents are linear. G holds no
reference angle here, so it has no opinion on a common turn, and the phasors decide that.
After Chen, "Power System State Estimation Using Phasor Measurement Units", chapter 6.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from estimation.arrays import Floats
from estimation.errors import FailureReason, InputError, Problem
from estimation.estimators.method import StagedMethod
from estimation.estimators.methods.auto import Auto
from estimation.estimators.options import EstimatorOptions
from estimation.measurements.explanation import explain_unobservable
from estimation.measurements.functions import ANGLE, MAGNITUDE, PHASOR
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.model import Model
from estimation.measurements.phasors import (
    mean_angles,
    meters_of,
    moved_straight,
    pair_meters,
    scale_beside_phasors,
)
from estimation.measurements.screening import Ignored
from estimation.network.model import Network
from estimation.solver.linear_fit import LinearFit
from estimation.solver.solution import Iterate, Solution, SolverError

# A step is linear if its objective is the promised one, to within this much plus this share.
_LINEAR_MISS, _LINEAR_SHARE = 0.1, 0.005
_MAX_GUESSES = 4
# In finding an island's turn, a metered angle outweighs any number of other nodes.
_METERED_WEIGHT = 1e9


class SequentialModel(Model):
    """All measurements, with the model of the first stage as `scada`.

    Every voltage magnitude goes to that stage, since it needs no clock.
    """

    def __init__(self, network: Network, measurements: MeasurementSet) -> None:
        layout = pair_meters(network, measurements)
        later = types_of(measurements).needs_clock | meters_of(layout, layout.pairs.kind == PHASOR)
        if not (later & (layout.slot >= 0)).any():
            raise _refusal("needs angles or current phasors, and none can be used here", "auto")
        self.scada = Model(network, measurements, later)
        if not self.scada.is_observable:
            why = explain_unobservable(self.scada)[0].rstrip(".")
            cause = f"starts from a SCADA estimate, and there is none. {why}"
            raise _refusal(cause, "pmu-linear or auto")
        lost = self.scada.ignored == Ignored.UNOBSERVABLE
        super().__init__(network, measurements, lost)
        self.ignored[lost] = Ignored.UNOBSERVABLE


def _refusal(cause: str, others: str) -> InputError:
    cause = f"pmu-sequential {cause}. Use the method {others}"
    return InputError(Problem("option method", cause, column="method"))


class PmuSequential(StagedMethod):
    summary = "phasors last"
    model: SequentialModel

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        scada = self.model.scada
        self._first_stage = Auto(scada, options)
        shared = scada.layout.slot >= 0
        self._scada_slots, self._own_slots = scada.layout.slot[shared], model.layout.slot[shared]
        self._angles = np.flatnonzero(model.layout.is_voltage & model.used[:, ANGLE])

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> Model:
        return SequentialModel(network, measurements)

    def run_stages(self, solution: Solution, readings: Floats) -> None:
        scada_state = self._scada_estimate(solution, readings)
        with suppress(SolverError):
            solution.trace.append(self._phasor_step(scada_state, readings))
            solution.state = solution.trace[-1].state
            return
        mixed = Auto(self.model, self.options).estimate(readings)
        solution.state, solution.failure = mixed.state, mixed.failure
        solution.trace += mixed.trace
        for safeguard in (*mixed.safeguards, "mixed estimate"):
            solution.note(safeguard)
        solution.warnings += [
            "The phasors are too far from the SCADA estimate for one linear step, so all "
            "measurements were estimated together, as the method auto does.",
            *mixed.warnings,
        ]

    def _phasor_step(self, scada_state: Floats, readings: Floats) -> Iterate:
        """A step that is not linear mostly shows a poor guess at the turn, and gives a better."""
        model, root_weights = self.model, scale_beside_phasors(self.model, readings)
        guess = self.initial_state(readings)
        for _ in range(_MAX_GUESSES):
            # The SCADA rows give G, and at their own optimum add nothing to the gradient.
            start = model.evaluate(
                self._aligned(scada_state, guess, readings), readings, root_weights
            )
            fit = LinearFit(model, start.jacobian, root_weights)
            step, promised = fit.solve(start.residual, self.options.tolerance)
            guess, size = moved_straight(start.state, step), float(abs(step).max())
            point = fit.project(guess, readings, moved_straight)
            if abs(point.objective - promised) < _LINEAR_MISS + _LINEAR_SHARE * promised:
                spectrum = fit.singular_values
                return Iterate(point.state, point.objective, "phasor step", size, 1.0, spectrum)
        raise SolverError(FailureReason.NO_DESCENT, "The step is too long to be linear.")

    def _scada_estimate(self, solution: Solution, readings: Floats) -> Floats:
        scada = np.zeros(self.model.scada.used.shape)
        scada.put(self._scada_slots, readings.take(self._own_slots))
        first = self._first_stage.estimate(scada)
        solution.safeguards, solution.warnings = first.safeguards, first.warnings
        for iterate in first.trace:
            matrix = partial(self._first_stage.singular_values, iterate.state, scada)
            solution.trace.append(iterate._replace(singular_values=matrix))
        if first.failure:
            reason, sentence = first.failure
            raise SolverError(reason, f"The SCADA stage failed. {sentence}")
        return first.state

    def _aligned(self, scada_state: Floats, guess: Floats, readings: Floats) -> Floats:
        """The SCADA estimate, each of its observable islands turned to the phasors' reference."""
        model = self.model
        weight, metered = np.ones(len(guess)), model.pairs.own_node[self._angles]
        angle = guess[:, ANGLE].copy()
        angle[metered], weight[metered] = readings[self._angles, ANGLE], _METERED_WEIGHT
        island = model.scada.observability.island
        turn = mean_angles(island, angle - scada_state[:, ANGLE], weight, len(island))[island]
        angle = scada_state[:, ANGLE] + turn * model.observability.synchronised
        known = model.scada.observability.known[:, MAGNITUDE]
        magnitude = np.where(known, scada_state[:, MAGNITUDE], guess[:, MAGNITUDE])
        return np.column_stack([angle, magnitude])
