"""One linear solve from voltage and current phasors alone.

In rectangular coordinates each phasor is linear in the voltages, z = H V, so the estimate is
V = inv(H'WH) H'W z. Kumar describes it in "Effect of Phasor Measurement Unit (PMU) on the Network
Estimated Variables".
"""

from contextlib import suppress

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.errors import InputError, Problem
from estimation.estimators.method import StagedMethod
from estimation.estimators.methods.phasor_frame import PhasorFrame
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.vectors import largest_entry
from estimation.measurements.functions import ANGLE, CURRENT, POWER
from estimation.measurements.layout import NO_SLOT, Layout
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.model import Model
from estimation.measurements.phasors import is_phasor, meters_of, pair_meters
from estimation.measurements.types import quantities_of
from estimation.network.model import Network
from estimation.solver.solution import Iterate, Solution, SolverError
from estimation.wording import named


class PhasorModel(Model):
    """The complete phasors, and as currents of zero, the exact powers of zero."""

    def __init__(self, network: Network, measurements: MeasurementSet) -> None:
        layout = pair_meters(network, measurements)
        phasor, zero = meters_of(layout, is_phasor(layout)), _zero_powers(layout, measurements)
        _refuse_unfit(layout, measurements, phasor)
        unusable = ((layout.slot != NO_SLOT) | types_of(measurements).is_power) & ~phasor & ~zero
        as_current = quantities_of(CURRENT, types_of(measurements).channel[zero])
        super().__init__(network, measurements.edit(zero, quantities=as_current), unusable)
        slot = self.layout.slot
        self.zero_slots = np.setdiff1d(slot[zero], np.append(slot[~zero], NO_SLOT))


class PmuLinear(StagedMethod):
    summary = "phasors alone"
    model: PhasorModel

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._no_load = model.no_load_state()
        self._blind = np.flatnonzero(~model.observability.known.all(axis=1))
        self._reference_is_blind = bool(np.isin(model.topology.reference_node, self._blind).any())
        # The prepared readings, and never those of a solve, set the weights that are kept.
        self._prepared = None
        with suppress(SolverError):
            readings = model.layout.readings_by_slot(model.measurements.values)
            self._prepared = PhasorFrame(model, readings, options.tolerance)

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> Model:
        return PhasorModel(network, measurements)

    def run_stages(self, solution: Solution, readings: Floats) -> None:
        self._check_zeros(readings)
        frame = self._prepared
        if frame and (found := frame.follow(readings)):
            kind, (state, near, objective) = "linear fit", found
        else:
            frame = PhasorFrame(self.model, readings, self.options.tolerance)
            kind, state, objective = "linear fit, new weights", frame.state, frame.objective
            near = True
        topology = self.model.topology
        turned = abs(state[topology.reference_node, ANGLE] - topology.reference_angle).max()
        if len(self._blind) or not (near and turned < np.pi):
            state[self._blind] = np.nan, 1
            angle = state[:, ANGLE].copy()
            state[:, ANGLE] = topology.unwrap(angle, floating=self._reference_is_blind)
        solution.state, step = state, largest_entry(state - self._no_load)
        solution.trace.append(Iterate(state, objective, kind, step, 1.0, frame.fit.singular_values))

    def _check_zeros(self, readings: Floats) -> None:
        model = self.model
        if not len(model.zero_slots):
            return
        if len(slots := model.zero_slots[readings.take(model.zero_slots) != 0]):
            ids = model.measurements.ids[np.isin(model.layout.slot, slots)]
            cause = "pmu-linear can hold an exact power only at zero, as it was when prepared"
            raise InputError(Problem(named("measurement", ids), cause))


def _zero_powers(layout: Layout, measurements: MeasurementSet) -> Bools:
    """The exact P and Q of zero that come together, and so say that no current flows."""
    chosen = meters_of(layout, (layout.pairs.kind == POWER) & (layout.sigma.max(axis=1) == 0))
    chosen &= measurements.sigmas == 0
    pair = layout.slot // 2
    return chosen & ~np.isin(pair, pair[chosen & (measurements.values != 0)])


def _refuse_unfit(layout: Layout, measurements: MeasurementSet, phasor: Bools) -> None:
    if not phasor.any():
        cause = (
            "pmu-linear needs complete phasors (vm with va, im with ia, or i_re with i_im, at one "
            "place), and the measurements hold none that can be used"
        )
        raise InputError(Problem("option method", cause, column="method"))
    on_arc = phasor & types_of(measurements).is_magnitude
    on_arc &= (measurements.sigmas == 0) & meters_of(layout, layout.sigma.max(axis=1) > 0)
    if on_arc.any():
        cause = (
            "an exact magnitude with an inexact angle is not linear in the voltages; "
            "give it a sigma, or use the method auto"
        )
        raise InputError(Problem(f"measurement {name}", cause) for name in measurements.ids[on_arc])
