"""Two linear fits with a logarithm between them, and no iteration.

After Gómez-Expósito, Gómez-Quiles and de la Villa Jaén, "Bilinear power system state estimation".
The prefilter gives each U and W. Their logarithms are linear in the angles and in ln |V|:

    ln U_k = 2 ln |V_k|,    ln W_kj = ln |V_k| + ln |V_j| + j (angle_k - angle_j)

The second fit weights them by the prefilter's whole gain, carried through dW = W d(ln W). Kept as
a product of its rows, that gain has the model's own sparsity. Voltage angles join this fit.
"""

from math import sqrt

import numpy as np
from scipy import sparse

from estimation.arrays import Bools, Complexes, Floats, Ints
from estimation.compiled import kernel
from estimation.errors import FailureReason, InputError, Problem
from estimation.estimators.method import StagedMethod
from estimation.estimators.methods.prefilter import Prefilter
from estimation.estimators.options import EstimatorOptions
from estimation.linalg.indefinite import IndefiniteSystem
from estimation.linalg.vectors import largest_entry
from estimation.measurements.functions import ANGLE, MAGNITUDE, VOLTAGE, Pairs
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.model import Model
from estimation.measurements.phasors import mean_angles
from estimation.network.graphs import components
from estimation.network.model import Network
from estimation.network.topology import best_of_each, wrapped
from estimation.solver.covariance import Statistics
from estimation.solver.linear_fit import APPROXIMATE, LinearFit
from estimation.solver.solution import Iterate, Solution, SolverError
from estimation.wording import named


class Bilinear(StagedMethod):
    summary = "two linear solves"

    def __init__(self, model: Model, options: EstimatorOptions) -> None:
        super().__init__(model, options)
        self._tolerance = APPROXIMATE * options.tolerance
        self._prefilter = prefilter = Prefilter(model, self._tolerance)
        _refuse_unseen(model, prefilter)
        self._no_load = model.no_load_state()
        self._no_load_drop = np.subtract(*model.topology.no_load_angle[prefilter.ends])
        self._angles = np.flatnonzero(model.layout.is_voltage & model.used[:, ANGLE])
        self._turns = _WholeTurns(model, prefilter, self._angles) if len(self._angles) else None

    @classmethod
    def prepare(
        cls, network: Network, measurements: MeasurementSet, options: EstimatorOptions
    ) -> Model:
        return Model(network, measurements, types_of(measurements).is_current)

    def run_stages(self, solution: Solution, readings: Floats) -> None:
        model = self.model
        variables, first_objective = self._prefilter(readings)
        fit, wanted = self._second_fit(variables, readings)
        step, second_objective = fit.solve(wanted, self._tolerance)
        self._record(solution, "bilinear run", fit, self._no_load, step, readings)
        if self.options.second_run:
            point = model.evaluate(solution.state, readings, model.root_weights)
            point.jacobian[:, 1::2] *= solution.state[model.pairs.node, MAGNITUDE, None]
            fit = LinearFit(model, point.jacobian, model.root_weights)
            step, _ = fit.solve(point.residual, self._tolerance)
            self._record(solution, "second run", fit, solution.state, step, readings)
        else:
            self._warn_if_short(solution, readings, first_objective + second_objective)

    def prefilter_statistics(self, readings: Floats) -> Statistics | None:
        return self._prefilter.statistics(readings)

    def _second_fit(self, variables: Floats, readings: Floats) -> tuple[LinearFit, Floats]:
        model, prefilter = self.model, self._prefilter
        logarithms, positive = _logarithms(variables, prefilter.known, self._no_load_drop)
        if not positive:
            buses = model.network.buses.id[np.isnan(logarithms[model.topology.node_of_bus])]
            raise SolverError(
                FailureReason.GROSS_ERRORS,
                f"The first stage gives a squared voltage that is not positive at "
                f"{named('bus', buses)}, so some readings must be grossly wrong.",
            )
        block, sense, root_weights = prefilter.block, prefilter.sense, prefilter.fit.root_weights
        jacobian, wanted = _rows(model.pairs, block, sense, variables, logarithms, root_weights)
        if self._turns:
            at = self._angles, ANGLE
            jacobian[model.pairs.start[self._angles], 0] = model.root_weights[at]
            wanted[at] = model.root_weights[at] * self._turns(readings[at], logarithms)
        return LinearFit(model, jacobian, model.root_weights), wanted

    def _record(
        self,
        solution: Solution,
        kind: str,
        fit: LinearFit,
        start: Floats,
        step: Floats,
        readings: Floats,
    ) -> None:
        point = fit.project(_advance(start, step), readings, _advance)
        solution.state, size = point.state, largest_entry(step)
        solution.trace.append(
            Iterate(point.state, point.objective, kind, size, 1.0, fit.singular_values)
        )

    def _warn_if_short(self, solution: Solution, readings: Floats, promised: float) -> None:
        """Compare the objective with what the two fits promised, which is about the optimum's."""
        model, objective = self.model, solution.trace[-1].objective
        spread = sqrt(2 * max(model.degrees_of_freedom, 1))
        if objective < model.degrees_of_freedom + spread:
            return
        # The fits weighed the squares of the magnitudes.
        at = self._prefilter.magnitudes, MAGNITUDE
        reading, magnitude = readings[at], solution.state[model.pairs.own_node[at[0]], MAGNITUDE]
        squares = (model.root_weights[at] * (reading - magnitude)) ** 2
        excess = objective - promised + np.sum(squares * ((reading + magnitude) ** 2 / 4 - 1))
        if excess > spread:
            solution.warnings.append(
                "One run leaves the objective far enough above its minimum to sway the chi-square "
                "test. Turn on the option second_run."
            )


class _WholeTurns:
    """Gives angle readings the whole turns that the branches between them call for.

    A linear fit cannot wrap, and two meters may be any number of turns apart. The angle drops
    alone, fitted without weights, place each node well enough to tell.
    """

    def __init__(self, model: Model, prefilter: Prefilter, angles: Ints) -> None:
        count = len(model.held)
        self._blocks = count + np.flatnonzero(prefilter.known[count:])
        first, second = prefilter.ends[:, self._blocks - count]
        unit = sparse.eye_array(count, format="csr")
        self._incidence = (unit[first] - unit[second]).T.tocsr()
        island = components(count, first, second)
        grounded = unit[best_of_each(island, np.zeros(count))]
        self._system = IndefiniteSystem(
            (self._incidence @ self._incidence.T + grounded.T @ grounded).tocsc()
        )
        self._nodes = model.pairs.own_node[angles]
        self._island, self._no_load = island[self._nodes], model.topology.no_load_angle[self._nodes]

    def __call__(self, readings: Floats, logarithms: Complexes) -> Floats:
        """The readings, taken from no load."""
        rough = self._system.solve(self._incidence @ logarithms.imag[self._blocks])[self._nodes]
        miss, island = readings - self._no_load - rough, self._island
        turn = mean_angles(island, miss, np.ones(len(miss)), island.max() + 1)[island]
        return rough + turn + wrapped(miss - turn)


@kernel
def _advance(state: Floats, step: Floats) -> Floats:
    moved = np.empty(state.shape)
    for node in range(len(state)):
        moved[node, ANGLE] = state[node, ANGLE] + step[node, ANGLE]
        moved[node, MAGNITUDE] = state[node, MAGNITUDE] * np.exp(step[node, MAGNITUDE])
    return moved


def _refuse_unseen(model: Model, prefilter: Prefilter) -> None:
    if not prefilter.missed.any():
        return
    lacking = np.zeros(len(prefilter.known), bool)
    lacking[prefilter.block[prefilter.missed[model.layout.term_pair]]] = True
    lacking &= ~prefilter.known
    network, topology, count = model.network, model.topology, len(model.held)
    first, second = prefilter.ends[:, lacking[count:]]
    low, high = np.sort(topology.end_node, axis=0)
    branches = topology.lines & np.isin(low * count + high, first * count + second)
    buses = lacking[topology.node_of_bus]
    parts = [f"the flow in {named('branch', network.branches.id[branches])}"] * int(branches.any())
    parts += [f"the voltage at {named('bus', network.buses.id[buses])}"] * int(buses.any())
    cause = (
        f"the first stage of bilinear cannot use the network's loops, and without them the meters "
        f"do not determine {', or '.join(parts)}. Add P and Q flows and voltage magnitudes there, "
        "or use the method two-stage"
    )
    raise InputError(Problem("option method", cause, column="method"))


@kernel
def _logarithms(variables: Floats, known: Bools, no_load_drop: Floats) -> tuple[Complexes, bool]:
    """ln U or NaN, ln W with its angle taken from that at no load, and whether none is NaN."""
    positive = True
    logarithms, count = np.zeros(len(known), np.complex128), len(known) - len(no_load_drop)
    for block in range(len(known)):
        imaginary, real = variables[block, 0], variables[block, 1]
        if known[block] and block < count:
            logarithms[block] = np.log(real) if real > 0 else np.nan
            positive &= real > 0
        elif known[block]:
            angle = wrapped(np.arctan2(imaginary, real) - no_load_drop[block - count])
            logarithms[block] = complex(np.log(real**2 + imaginary**2) / 2, angle)
    return logarithms, positive


@kernel
def _rows(
    pairs: Pairs,
    block: Ints,
    sense: Ints,
    variables: Floats,
    logarithms: Complexes,
    root_weights: Floats,
) -> tuple[Floats, Floats]:
    """The second fit's weighted rows in (angle, ln magnitude), and what they should equal.

    A term t = conj(y) W of a power contributes t ln W.
    """
    jacobian, wanted = np.zeros((len(block), 4)), np.zeros(root_weights.shape)
    for pair in range(len(root_weights)):
        s0, s1, own = root_weights[pair, 0], root_weights[pair, 1], pairs.start[pair]
        if pairs.kind[pair] == VOLTAGE:
            square = s1 * variables[block[own], 1]
            jacobian[own, 3], wanted[pair, 1] = 2 * square, square * logarithms[block[own]].real
            continue
        total = others = own_part = 0j
        for term in range(pairs.start[pair], pairs.start[pair + 1]):
            at, sign = block[term], sense[term]
            product = complex(variables[at, 1], sign * variables[at, 0])
            t = pairs.admittance[term].conjugate() * product
            total += t * complex(logarithms[at].real, sign * logarithms[at].imag)
            if sign == 0:
                own, own_part = term, t
            else:
                others += t
                jacobian[term, 0], jacobian[term, 1] = s0 * t.imag, s0 * t.real
                jacobian[term, 2], jacobian[term, 3] = -s1 * t.real, s1 * t.imag
        rise = others + 2 * own_part
        jacobian[own, 0], jacobian[own, 1] = -s0 * others.imag, s0 * rise.real
        jacobian[own, 2], jacobian[own, 3] = s1 * others.real, s1 * rise.imag
        wanted[pair, 0], wanted[pair, 1] = s0 * total.real, s1 * total.imag
    return jacobian, wanted
