"""An initial state, fitted to the measurements by one linear solve.

In u = ln V = ln magnitude + j angle, a power at node k obeys

    conj(S) / |V_k|^2 = sum_j y_j exp(u_j - u_k)

exactly. Each exponential is linearised around its branch's own phase shift, so the fit holds
however far the angles spread, and its matrix depends only on the meter layout. Where a row has one
neighbour and both P and Q, the equation is solved for u_j - u_k with no approximation. The unknown
is u less its value at no load.

So flow meters give each branch's voltage ratio outright. Injections miss the losses, and count for
less. A current phasor joins in as a power, where its node's angle is metered. Lone magnitudes and
angles of currents are left out, and so are the voltages stored in the network file.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Complexes, Floats, Ints
from estimation.compiled import inlined, kernel
from estimation.linalg import pivots
from estimation.linalg.gain import Gain
from estimation.linalg.ldl import Numbers, least_squares
from estimation.linalg.pattern import Pattern
from estimation.measurements.functions import (
    ANGLE,
    MAGNITUDE,
    PHASOR,
    VOLTAGE,
    Pairs,
)
from estimation.measurements.model import Model
from estimation.measurements.pair_kinds import reads_current
from estimation.network.topology import wrapped

# The error that the linearisation leaves in a row, as the voltage difference that would cause it.
_FLOW_ERROR = 1e-5
_INJECTION_ERROR = (2e-3, 1e-2)  # reactive losses are the larger
# Weights that pull towards no load. The faint one keeps what the rows leave open from drifting.
# Magnitudes that no flow meter ties are pulled harder, or the missing losses would lift them.
_FAINT_PULL, _MAGNITUDE_PULL = 1e-6, 1 / 0.02**2
# Current angles count for observability but not in this fit, which may leave angles barely fixed.
_ANGLE_PULL = 1 / 0.3**2
# How much magnitudes differ across a network, in per unit.
_TYPICAL_SPREAD = 0.05
# Magnitudes outside these limits, in per unit, are not taken on trust as a start.
LOWEST, HIGHEST = 0.4, 2.0


class Rows(NamedTuple):
    """By pair, with each admittance turned by its branch's phase shift."""

    level: Complexes  # the sum of the admittances: what flows when nothing differs
    through: Complexes  # that sum without the own node
    at_no_load: Complexes  # what phase shifters in loops drive at the no-load angles
    weakest: Floats  # the smallest admittance to a neighbour; infinite if there is none


class InitialState:
    """Call it with the readings by slot. `root_weights` are those of its fit."""

    def __init__(self, model: Model) -> None:
        self._model = model
        topology, pairs, layout = model.topology, model.pairs, model.layout
        voltage = np.flatnonzero(layout.is_voltage)
        self._angles = voltage[model.used[voltage, ANGLE]]
        self._magnitudes = voltage[model.used[voltage, MAGNITUDE]]
        self._angle_nodes = pairs.own_node[self._angles]
        both = model.used[:, 0] & model.used[:, 1]
        phasors = np.flatnonzero(both & reads_current(pairs.kind))
        has_angle = np.isin(pairs.own_node[phasors], self._angle_nodes)
        self._phasors, self._floating = phasors[has_angle], phasors[~has_angle]

        shift = topology.shift_between(pairs.own_node[layout.term_pair], pairs.node)
        self._rows, self._jacobian = linearise(pairs, shift, topology.no_load_angle)
        self._solvable = both & (np.diff(pairs.start) == 2) & (self._rows.weakest < np.inf)
        self.root_weights = self._weigh_rows()
        weigh(pairs, self.root_weights, self._jacobian)
        pull = np.tile([_FAINT_PULL, 0, 0, _MAGNITUDE_PULL], (topology.node_count, 1))
        pull[pairs.node[self._solvable[layout.term_pair]], 3] = _FAINT_PULL
        if len(model.lone_angles):
            pull[:, 0] = _ANGLE_PULL
        self._gain = Gain.accurate(
            model.pattern, model.held, self._jacobian, pivots.FOR_SINGLE_SOLVES, pull
        )

    def _weigh_rows(self) -> Floats:
        model, weakest = self._model, self._rows.weakest
        # A stiff branch has small losses, so its stiffness must not count against an injection.
        joined = weakest[weakest < np.inf]
        typical = np.partition(joined, len(joined) // 4)[len(joined) // 4] if len(joined) else 0
        error = np.where(weakest < np.inf, np.minimum(weakest, typical), np.inf)
        flow_error = _FLOW_ERROR * np.where(model.layout.is_voltage, 1, weakest)
        direct = self._solvable | model.layout.is_voltage
        error = np.column_stack([np.where(direct, flow_error, s * error) for s in _INJECTION_ERROR])
        with np.errstate(divide="ignore"):
            variance = 1 / model.root_weights**2
        of_phasors = variance[self._phasors].max(axis=1, keepdims=True)
        variance[reads_current(model.pairs.kind)] = np.inf
        variance[self._phasors] = of_phasors
        return 1 / np.sqrt(variance + error**2)

    def __call__(self, readings: Floats) -> Floats:
        model, gain, linear = self._model, self._gain, readings
        if len(self._angles):
            linear = self._with_angles(readings, self.guess_magnitudes(readings))
        rows = (
            model.pairs,
            self._rows,
            self._solvable,
            self._magnitudes,
            self.root_weights,
            self._jacobian,
        )
        factor = model.pattern, gain.blocks, gain.inverses
        state = _fit(*rows, *factor, linear, model.topology.no_load_angle)
        if len(self._floating) + len(model.lone_angles):
            self._turn_to_currents(state, readings)
        return state

    def guess_magnitudes(self, readings: Floats) -> Floats:
        """Each node's metered magnitude, drawn to the mean of all as far as its meters are poor."""
        return _guess_magnitudes(
            self._model.pairs, self._magnitudes, readings, self.root_weights, len(self._model.held)
        )

    def _with_angles(self, readings: Floats, magnitude: Floats) -> Floats:
        """The readings with angles unwrapped and taken from no load, and phasors as powers."""
        topology, pairs = self._model.topology, self._model.pairs
        angle = np.full(len(magnitude), np.nan)
        angle[self._angle_nodes] = readings[self._angles, ANGLE]
        angle = topology.unwrap(angle, floating=True)
        linear = readings.copy()
        linear[self._angles, ANGLE] = (angle - topology.no_load_angle)[self._angle_nodes]
        node = pairs.own_node[self._phasors]
        power = (
            magnitude[node]
            * np.exp(1j * angle[node])
            * self._currents(readings, self._phasors).conj()
        )
        linear[self._phasors] = np.column_stack([power.real, power.imag])
        return linear

    def _currents(self, readings: Floats, chosen: np.ndarray) -> Complexes:
        first, second = readings[chosen].T
        is_polar = self._model.pairs.kind[chosen] == PHASOR
        return np.where(is_polar, first * np.exp(1j * second), first + 1j * second)

    def _turn_to_currents(self, state: Floats, readings: Floats) -> None:
        """Turn each island whose only phasors are currents to where they fit best."""
        pairs, island = self._model.pairs, self._model.observability.island
        lone, current = self._model.lone_angles, self._model.currents(state)
        chosen = np.append(self._floating, lone)
        along_rays = abs(current[lone]) * np.exp(1j * readings[lone, 1])
        read = np.append(self._currents(readings, self._floating), along_rays)
        agreement = np.zeros(len(state), complex)
        np.add.at(agreement, island[pairs.own_node[chosen]], read * current[chosen].conj())
        free = self._model.observability.synchronised & ~np.isin(island, island[self._angle_nodes])
        state[:, ANGLE] += np.angle(agreement)[island] * free


@kernel
def _guess_magnitudes(
    pairs: Pairs, meters: Ints, readings: Floats, root_weights: Floats, node_count: int
) -> Floats:
    prior = 1 / _TYPICAL_SPREAD**2
    total, weight, mean, mean_weight = np.zeros(node_count), np.zeros(node_count), prior, prior
    for pair in meters:
        trust = root_weights[pair, MAGNITUDE] ** 2
        reading = trusted(readings[pair, MAGNITUDE])
        total[pairs.own_node[pair]] += trust * reading
        weight[pairs.own_node[pair]] += trust
        mean, mean_weight = mean + min(trust, prior) * reading, mean_weight + min(trust, prior)
    for node in range(node_count):
        total[node] = (total[node] + prior * mean / mean_weight) / (weight[node] + prior)
    return total


@kernel
def _fit(
    pairs: Pairs,
    rows: Rows,
    solvable: Bools,
    magnitude_meters: Ints,
    root_weights: Floats,
    jacobian: Floats,
    pattern: Pattern,
    blocks: Numbers,
    inverses: Numbers,
    readings: Floats,
    no_load: Floats,
) -> Floats:
    magnitude = _guess_magnitudes(pairs, magnitude_meters, readings, root_weights, len(no_load))
    wanted = right_side(pairs, rows, solvable, root_weights, readings, magnitude)
    state = least_squares(pattern, blocks, inverses, jacobian, wanted)[0]
    for node in range(len(state)):
        state[node, ANGLE] += no_load[node]
        state[node, MAGNITUDE] = trusted(np.exp(state[node, MAGNITUDE]))
    return state


@kernel
def linearise(pairs: Pairs, shift: Floats, no_load: Floats) -> tuple[Rows, Floats]:
    """The rows and their unweighted Jacobian, given the phase shift across each term."""
    count = len(pairs.kind)
    level, through = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    at_no_load, weakest = np.zeros(count, np.complex128), np.full(count, np.inf)
    jacobian = np.zeros((len(shift), 4))
    for pair in range(count):
        own, own_term = pairs.own_node[pair], pairs.start[pair]
        if pairs.kind[pair] == VOLTAGE:
            jacobian[own_term, 0] = jacobian[own_term, 3] = 1.0
            continue
        for term in range(pairs.start[pair], pairs.start[pair + 1]):
            derivative, node = pairs.admittance[term], pairs.node[term]
            if shift[term]:
                derivative *= complex(np.cos(shift[term]), np.sin(shift[term]))
            level[pair] += derivative
            if node == own:
                own_term = term
            elif derivative != 0:
                through[pair] += derivative
                at_no_load[pair] += (
                    1j * derivative * wrapped(no_load[node] - no_load[own] - shift[term])
                )
                weakest[pair] = min(weakest[pair], np.sqrt(derivative.real**2 + derivative.imag**2))
                _write_derivative(jacobian, term, derivative)
        _write_derivative(jacobian, own_term, -through[pair])
    return Rows(level, through, at_no_load, weakest), jacobian


@inlined
def _write_derivative(jacobian: Floats, term: int, derivative: complex) -> None:
    jacobian[term, 0], jacobian[term, 1] = -derivative.imag, derivative.real
    jacobian[term, 2], jacobian[term, 3] = derivative.real, derivative.imag


@kernel
def weigh(pairs: Pairs, root_weights: Floats, jacobian: Floats) -> None:
    for pair in range(len(root_weights)):
        for term in range(pairs.start[pair], pairs.start[pair + 1]):
            for entry in range(4):
                jacobian[term, entry] *= root_weights[pair, entry // 2]


@kernel
def right_side(
    pairs: Pairs,
    rows: Rows,
    solvable: Bools,
    root_weights: Floats,
    readings: Floats,
    magnitude: Floats,
) -> Floats:
    """What each weighted row should equal, for powers read at nodes of the given magnitudes."""
    result = np.empty(root_weights.shape)
    for pair in range(len(root_weights)):
        if pairs.kind[pair] == VOLTAGE:
            wanted = complex(readings[pair, ANGLE], np.log(trusted(readings[pair, MAGNITUDE])))
        else:
            factor = 1 / magnitude[pairs.own_node[pair]] ** 2
            wanted = complex(readings[pair, 0] * factor, -readings[pair, 1] * factor)
            wanted -= rows.level[pair]
            if solvable[pair]:
                wanted = rows.through[pair] * _log_one_plus(wanted, rows.through[pair])
            wanted -= rows.at_no_load[pair]
        result[pair, 0], result[pair, 1] = (
            root_weights[pair, 0] * wanted.real,
            root_weights[pair, 1] * wanted.imag,
        )
    return result


@inlined
def trusted(magnitude: float) -> float:
    return min(max(magnitude, LOWEST), HIGHEST)


@inlined
def _log_one_plus(numerator: complex, denominator: complex) -> complex:
    """ln(1 + e) for e = numerator / denominator, kept to what a branch can physically carry."""
    e = numerator * denominator.conjugate() * (1 / (denominator.real**2 + denominator.imag**2))
    if e.real**2 + e.imag**2 < 0.01:
        return e * (1 - e * (1 / 2 - e * (1 / 3 - e * (1 / 4))))
    size = min(max(abs(1 + e), LOWEST), 1 / LOWEST)
    return complex(np.log(size), min(max(np.arctan2(e.imag, 1 + e.real), -np.pi / 2), np.pi / 2))
