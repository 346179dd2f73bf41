"""The linear fit to one frame of phasors, whose factor also serves the frames near it.

A reading m at angle a has the variance of m along its own direction, and m^2 times that of a
across it. Those two directions are the channels of its pair, so the weights stay diagonal. The
variables are the real and imaginary parts of each node's voltage.

Another frame is linear in the same channels, wherever it points; only the best weights differ.
They hardly do if each reading has kept its size and direction, once the angle that all have
turned through together is taken out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Floats
from estimation.compiled import inlined, summing_kernel
from estimation.linalg.pattern import Indices
from estimation.measurements.functions import ANGLE, CURRENT, MAGNITUDE, VOLTAGE
from estimation.measurements.model import Model
from estimation.measurements.phasors import scale_beside_phasors
from estimation.network.topology import wrapped
from estimation.solver.linear_fit import APPROXIMATE, LinearFit

# Weights are kept while no reading's error ellipse has grown or turned by more than this share of
# its short axis, which costs about its square in variance.
_DRIFT = 0.1
# A change of up to this many sigmas is noise, which makes neither reading the better guide.
_NOISE = 8.0
# The series for the sine and cosine are exact up to this angle, and the arctangent's up to this.
_WIDEST_TURN, _WIDEST_TANGENT = 0.1, 0.04


class Channels(NamedTuple):
    """A row for each pair in use. Magnitudes come before angles, except in `fitted`."""

    pair: Indices
    kind: NDArray[np.uint8]
    reading: Floats
    leeway: NDArray[np.float32]  # how far another frame's reading may lie from this one
    weight: Floats
    fitted: Floats  # the weighted channels at the frame's own estimate


class Followed(NamedTuple):
    """If every angle stayed `near` the frame's own, but for a common turn, none has wrapped."""

    state: Floats
    near: bool
    objective: float


class PhasorFrame:
    def __init__(self, model: Model, readings: Floats, tolerance: float) -> None:
        self._tolerance = tolerance
        kind, root_weights = model.pairs.kind, scale_beside_phasors(model, readings)
        is_voltage, polar = (kind == VOLTAGE)[:, None], kind != CURRENT
        # A voltage's slots hold the angle first.
        reading, sigma, weight = (
            np.where(is_voltage, by_slot[:, ::-1], by_slot)
            for by_slot in (readings, np.where(model.used, model.layout.sigma, 1), root_weights)
        )
        size = np.where(polar, np.hypot(reading[:, 0], np.maximum(sigma[:, 0], 1e-9)), 1)
        weight[:, 1] /= size
        along = np.exp(-1j * reading[:, 1] * polar)
        directions = np.column_stack([along, -1j * along]) * weight
        directions = np.where(is_voltage, directions[:, ::-1], directions)
        derivatives = directions[model.layout.term_pair] * model.pairs.admittance[:, None]
        self.fit = LinearFit(model, derivatives.conj().view(float), root_weights)

        used = np.flatnonzero(model.used[:, 0]).astype(np.uint32)
        used = used[np.argsort(kind[used], kind="stable")]  # for the branch predictor
        leeway = _leeway(reading, sigma, size).astype(np.float32)
        self._channels = Channels(
            used, kind[used], reading[used], leeway[used], weight[used], np.zeros((len(used), 2))
        )
        # Unequal sigmas of a real and an imaginary part tie the weights to the PMUs' clock.
        turns = (polar | (sigma[:, 0] == sigma[:, 1]))[used].all()
        self._voltages = np.flatnonzero((kind[used] == VOLTAGE) & turns).astype(np.uint32)

        wanted = np.zeros(readings.shape)
        _compare(self._channels, self._voltages, readings, wanted)
        self._parts, self.objective = self.fit.solve(wanted, tolerance)
        fitted = self.fit.gain.multiply(self.fit.jacobian, self._parts)
        self._channels = self._channels._replace(fitted=fitted[used])
        voltage = self._parts.view(complex).ravel()
        self._angle = model.topology.unwrap(np.angle(voltage))
        self.state = np.column_stack([self._angle, abs(voltage)])

    def follow(self, readings: Floats) -> Followed | None:
        """The estimate of another frame, or None if these weights do not suit it."""
        residual = np.zeros(readings.shape)
        turn = _compare(self._channels, self._voltages, readings, residual)
        if np.isnan(turn):
            return None
        change, objective = self.fit.solve_small(residual, APPROXIMATE * self._tolerance)
        return Followed(*_to_polar(self._parts, self._angle, change, turn), objective)


def _leeway(reading: Floats, sigma: Floats, size: Floats) -> Floats:
    short, long = np.sort([sigma[:, 0], size * sigma[:, 1]], axis=0)
    roundness = np.divide(short, long, out=np.ones(len(size)), where=long > 0)
    leeway = _NOISE * sigma + _DRIFT * np.column_stack([abs(reading[:, 0]), roundness])
    return np.minimum(leeway, [float(np.finfo(np.float32).max), _WIDEST_TURN])


@summing_kernel
def _compare(channels: Channels, voltages: Indices, readings: Floats, residual: Floats) -> float:
    """Write a frame's residuals, and return its common turn: NaN if a reading is too far off."""
    pairs, kinds, reading, leeway, weight, fitted = channels
    turn = 0.0
    if len(voltages):
        first = readings[pairs[voltages[0]], 0] - reading[voltages[0], 1]
        for row in voltages:
            turn += _nearest(readings[pairs[row], 0] - reading[row, 1] - first)
        turn = first + turn / len(voltages)
    cosine, sine = np.cos(turn), np.sin(turn)

    for row in range(len(pairs)):
        pair, kind = pairs[row], kinds[row]
        z0, z1 = readings[pair, 0], readings[pair, 1]
        if kind == CURRENT:
            along, across = z0 * cosine + z1 * sine, z1 * cosine - z0 * sine
        else:
            size, angle = (z1, z0) if kind == VOLTAGE else (z0, z1)
            d = _nearest(angle - turn - reading[row, 1])
            if abs(size - reading[row, 0]) > leeway[row, 0] or abs(d) > leeway[row, 1]:
                return np.nan
            s = d * d
            along = size * (1 - s * (1 / 2 - s * (1 / 24 - s * (1 / 720 - s * (1 / 40320)))))
            across = size * d * (1 - s * (1 / 6 - s * (1 / 120 - s * (1 / 5040))))
        r0, r1 = weight[row, 0] * along, weight[row, 1] * across
        if kind == VOLTAGE:
            r0, r1 = r1, r0
        residual[pair, 0], residual[pair, 1] = r0 - fitted[row, 0], r1 - fitted[row, 1]
    return turn


@summing_kernel
def _to_polar(parts: Floats, angle: Floats, change: Floats, turn: float) -> tuple[Floats, bool]:
    """The state at `parts` + `change`, turned, and whether it is near `parts`, of that `angle`."""
    state, near = np.empty(parts.shape), True
    for node in range(len(angle)):
        e0, f0 = parts[node, 0], parts[node, 1]
        e, f = e0 + change[node, 0], f0 + change[node, 1]
        along, across = e * e0 + f * f0, f * e0 - e * f0
        state[node, MAGNITUDE] = np.sqrt(e * e + f * f)
        if abs(across) < _WIDEST_TANGENT * along:
            t = across / along
            s = t * t
            moved = t * (1 - s * (1 / 3 - s * (1 / 5 - s * (1 / 7 - s * (1 / 9)))))
            state[node, ANGLE] = angle[node] + moved + turn
        else:
            state[node, ANGLE], near = np.arctan2(f, e) + turn, False
    return state, near


@inlined
def _nearest(angle: float) -> float:
    """`wrapped`, without its division where there is nothing to wrap."""
    return angle if abs(angle) < np.pi else wrapped(angle)
