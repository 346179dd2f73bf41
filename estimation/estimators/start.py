"""A starting state fitted to the measurements by one linear solve.

In u = ln V = ln magnitude + j angle, a power at node k obeys

    conj(S) / |V_k|^2 = sum_j y_j exp(u_j - u_k)

exactly. Each exponential is linearised around its branch's own phase shift, so the fit holds
however far the angles spread, and its matrix depends only on the meter layout. Where a row has one
neighbour and both P and Q, the equation is solved for u_j - u_k with no approximation. Other rows
miss the losses, and count for less. A current phasor joins in as a power, where its node's angle
is metered. Current magnitudes are left out, and so are the voltages stored in the network file.
"""

import numpy as np

from estimation.arrays import Bools, Complexes, Floats, Ints
from estimation.compiled import kernel
from estimation.linalg.gain import Gain
from estimation.measurements.functions import (
    ANGLE,
    CURRENT,
    MAGNITUDE,
    PHASOR,
    POLAR,
    POWER,
    Pairs,
)
from estimation.measurements.model import Model
from estimation.network.topology import wrapped

# The error that the linearisation leaves in a row, as the voltage difference that would cause it.
_FLOW_ERROR = 1e-5
_INJECTION_ERROR = (2e-3, 1e-2)  # reactive losses are the larger
# Weights that pull towards no load. The faint one keeps what the rows leave open from drifting.
# Magnitudes that no flow meter ties are pulled harder, or the missing losses would lift them.
_FAINT_PULL, _MAGNITUDE_PULL = 1e-6, 1 / 0.02**2
# How much magnitudes differ across a network, in per unit.
_TYPICAL_SPREAD = 0.05
# Magnitudes outside these limits are not taken on trust as a start.
_LOWEST, _HIGHEST = 0.4, 2.0


class LinearStart:
    """Call it with the readings by slot. `scale` holds the weights' square roots in its fit."""

    def __init__(self, model: Model) -> None:
        self._model = model
        topology, pairs, layout = model.topology, model.pairs, model.layout
        own, node = pairs.own_node.astype(np.int64), pairs.node.astype(np.int64)
        term_pair, first_term = layout.term_pair, pairs.start[:-1]
        voltage = np.flatnonzero(layout.is_voltage)
        self._angles = voltage[model.used[voltage, ANGLE]]
        self._magnitudes = voltage[model.used[voltage, MAGNITUDE]]
        self._angle_nodes = own[self._angles]

        # Each term's slope, and each row's value at the no-load angles.
        no_load, is_own = topology.no_load_angle, node == own[term_pair]
        shift = topology.shift_between(own[term_pair], node)
        slope, offset = pairs.admittance.copy(), np.zeros(len(node))
        if shift.any():
            slope *= np.exp(1j * shift)
            offset = wrapped(no_load[node] - no_load[own[term_pair]] - shift)
        self._level = np.add.reduceat(slope, first_term)
        slope[is_own] = 0
        self._through = np.add.reduceat(slope, first_term)
        self._at_no_load = 1j * np.add.reduceat(slope * offset, first_term)
        weakest = np.minimum.reduceat(np.where(is_own, np.inf, abs(slope)), first_term)
        slope[is_own] = -self._through
        # A stiff branch has small losses, so its stiffness must not count against the row.
        typical = np.quantile(weakest[weakest < np.inf], 0.25) if not is_own.all() else np.inf

        both = model.used[:, 0] & model.used[:, 1]
        has_angle = np.isin(own, self._angle_nodes)
        phasors = both & ((pairs.kind == CURRENT) | (pairs.kind == PHASOR))
        self._phasors = np.flatnonzero(phasors & has_angle)
        self._floating = np.flatnonzero(phasors & ~has_angle)
        self._solvable = both & (np.diff(pairs.start) == 2) & (self._through != 0)
        with np.errstate(divide="ignore"):
            sigma = 1 / model.scale
        sigma[(pairs.kind == POLAR) | ((pairs.kind > POWER) & ~(phasors & has_angle))] = np.inf
        sigma[self._phasors] = sigma[self._phasors].max(axis=1, keepdims=True)
        error = np.outer(np.minimum(weakest, typical), _INJECTION_ERROR)
        error[self._solvable] = _FLOW_ERROR * weakest[self._solvable, None]
        error[weakest == np.inf] = np.inf
        error[voltage] = _FLOW_ERROR
        self.scale = 1 / np.sqrt(sigma**2 + error**2)

        jacobian = np.column_stack([-slope.imag, slope.real, slope.real, slope.imag])
        jacobian[first_term[voltage]] = 1, 0, 0, 1
        self._jacobian = jacobian * np.repeat(self.scale, 2, axis=1)[term_pair]
        island = model.coverage.island
        self._unanchored = model.coverage.synchronised & ~np.isin(island, island[self._angle_nodes])
        pull = np.tile([_FAINT_PULL, 0, 0, _MAGNITUDE_PULL], (topology.node_count, 1))
        pull[node[self._solvable[term_pair]], 3] = _FAINT_PULL
        self._gain = Gain.accurate(model.pattern, model.held, self._jacobian, 1e-12, pull)

    def __call__(self, target: Floats) -> Floats:
        model = self._model
        no_load = model.topology.no_load_angle
        magnitude = self.guess_magnitudes(target)
        readings = target
        if len(self._angles):
            readings = self._with_angles(target, magnitude)
        residual = _linear_residuals(
            model.pairs,
            readings,
            magnitude,
            self._level,
            self._through,
            self._at_no_load,
            self._solvable,
            self.scale,
        )
        state = self._gain.least_squares(self._jacobian, residual)[0]
        _to_polar(state, no_load)
        if len(self._floating):
            self._turn_to_currents(state, target)
        return state

    def guess_magnitudes(self, target: Floats) -> Floats:
        """Each node's metered magnitude, drawn to the mean of all as far as its meters are poor."""
        return _guess_magnitudes(
            self._model.pairs, self._magnitudes, target, self.scale, len(self._model.held)
        )

    def _with_angles(self, target: Floats, magnitude: Floats) -> Floats:
        """The readings with angles unwrapped and taken from no load, and phasors as powers."""
        topology, pairs = self._model.topology, self._model.pairs
        angle = np.full(len(magnitude), np.nan)
        angle[self._angle_nodes] = target[self._angles, ANGLE]
        angle = topology.unwrap(angle, floating=True)
        readings = target.copy()
        readings[self._angles, ANGLE] = (angle - topology.no_load_angle)[self._angle_nodes]
        node = pairs.own_node[self._phasors]
        power = (
            magnitude[node]
            * np.exp(1j * angle[node])
            * self._currents(target, self._phasors).conj()
        )
        readings[self._phasors] = np.column_stack([power.real, power.imag])
        return readings

    def _currents(self, target: Floats, chosen: np.ndarray) -> Complexes:
        first, second = target[chosen].T
        is_polar = self._model.pairs.kind[chosen] == PHASOR
        return np.where(is_polar, first * np.exp(1j * second), first + 1j * second)

    def _turn_to_currents(self, state: Floats, target: Floats) -> None:
        """Turn each island whose only phasors are currents to where they fit best."""
        pairs, island = self._model.pairs, self._model.coverage.island
        voltage = state[:, MAGNITUDE] * np.exp(1j * state[:, ANGLE])
        current = np.add.reduceat(pairs.admittance * voltage[pairs.node], pairs.start[:-1])
        agreement = np.zeros(len(state), complex)
        products = self._currents(target, self._floating) * current[self._floating].conj()
        np.add.at(agreement, island[pairs.own_node[self._floating]], products)
        state[:, ANGLE] += np.angle(agreement)[island] * self._unanchored


@kernel
def _guess_magnitudes(
    pairs: Pairs, meters: Ints, target: Floats, scale: Floats, node_count: int
) -> Floats:
    prior = 1 / _TYPICAL_SPREAD**2
    total, weight, mean, mean_weight = np.zeros(node_count), np.zeros(node_count), prior, prior
    for pair in meters:
        trust = scale[pair, MAGNITUDE] ** 2
        reading = min(max(target[pair, MAGNITUDE], _LOWEST), _HIGHEST)
        total[pairs.own_node[pair]] += trust * reading
        weight[pairs.own_node[pair]] += trust
        mean, mean_weight = mean + min(trust, prior) * reading, mean_weight + min(trust, prior)
    for node in range(node_count):
        total[node] = (total[node] + prior * mean / mean_weight) / (weight[node] + prior)
    return total


@kernel
def _linear_residuals(
    pairs: Pairs,
    readings: Floats,
    magnitude: Floats,
    level: Complexes,
    through: Complexes,
    at_no_load: Complexes,
    solvable: Bools,
    scale: Floats,
) -> Floats:
    residual = np.empty(scale.shape)
    for pair in range(len(scale)):
        if pairs.kind[pair] < POWER:
            wanted = complex(readings[pair, ANGLE], 0.0)
            if scale[pair, MAGNITUDE] > 0:
                wanted += 1j * np.log(min(max(readings[pair, MAGNITUDE], _LOWEST), _HIGHEST))
        else:
            factor = 1 / magnitude[pairs.own_node[pair]] ** 2
            wanted = complex(readings[pair, 0] * factor, -readings[pair, 1] * factor) - level[pair]
            if solvable[pair]:
                wanted = through[pair] * _log_one_plus(wanted, through[pair])
            wanted -= at_no_load[pair]
        residual[pair, 0] = scale[pair, 0] * wanted.real
        residual[pair, 1] = scale[pair, 1] * wanted.imag
    return residual


@kernel
def _log_one_plus(numerator: complex, denominator: complex) -> complex:
    """ln(1 + e) for e = numerator / denominator, kept to what a branch can physically carry."""
    e = numerator * denominator.conjugate() * (1 / (denominator.real**2 + denominator.imag**2))
    if e.real**2 + e.imag**2 < 0.01:
        return e * (1 - e * (1 / 2 - e * (1 / 3 - e * (1 / 4))))
    size = min(max(abs(1 + e), _LOWEST), 1 / _LOWEST)
    return complex(np.log(size), min(max(np.arctan2(e.imag, 1 + e.real), -np.pi / 2), np.pi / 2))


@kernel
def _to_polar(state: Floats, no_load: Floats) -> None:
    for node in range(len(state)):
        state[node, ANGLE] += no_load[node]
        state[node, MAGNITUDE] = min(max(np.exp(state[node, MAGNITUDE]), _LOWEST), _HIGHEST)
