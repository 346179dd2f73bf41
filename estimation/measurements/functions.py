"""The measurement functions h(x) and their first and second derivatives.

The state holds (angle, magnitude) for each node. Measurements come in *pairs* that share a row of
admittances y, and so a current I = sum(y_j V_j), read at the pair's own node k:

| kind    | channel 0     | channel 1                                            |
|---------|---------------|------------------------------------------------------|
| VOLTAGE | angle of V_k  | magnitude of V_k                                     |
| POWER   | Re V_k conj I | Im V_k conj I                                        |
| CURRENT | Re I          | Im I                                                 |
| POLAR   | magnitude of I| angle of I; a pair of this kind uses only one channel |
| PHASOR  | Re u I        | a + Im u I / m, for a reading m at angle a; u = e^-ja |

PHASOR is a polar reading carried to rectangular coordinates. In the frame of the reading its
2 x 2 covariance is diagonal, so each channel keeps its own sigma, and I = 0 is not singular.

To first order each channel of a current moves by Re(f dI), for a complex *direction* f, and
dI = y_j e^(j angle_j) (d magnitude_j + j magnitude_j d angle_j). A power also moves with V_k.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Complexes, Floats, Ints
from estimation.compiled import inlined, kernel
from estimation.linalg.pattern import Indices
from estimation.network.topology import wrapped

VOLTAGE, POWER, CURRENT, POLAR, PHASOR = range(5)
ANGLE, MAGNITUDE = 0, 1

# |I| is taken as hypot(|I|, this), which has a derivative at zero current.
_CURRENT_FLOOR = 1e-10


class Pairs(NamedTuple):
    kind: NDArray[np.uint8]
    own_node: Indices
    magnitude_sigma: Floats  # of a PHASOR's reading, whose m is never taken as smaller
    start: Indices  # a pair's terms, in the next two arrays; its own node is always among them
    node: Indices
    admittance: Complexes


@kernel
def unit_phasors(state: Floats) -> Complexes:
    result = np.empty(len(state), np.complex128)
    for node in range(len(state)):
        result[node] = complex(np.cos(state[node, ANGLE]), np.sin(state[node, ANGLE]))
    return result


@inlined
def _scaled(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@inlined
def _channels(
    kind: int, current: complex, voltage: complex, z0: float, z1: float, sigma: float
) -> tuple[float, float, complex, complex]:
    """The residuals against the readings z0 and z1, and the directions of both channels."""
    if kind == POWER:
        power = voltage * current.conjugate()
        f0, f1 = voltage.conjugate(), complex(voltage.imag, voltage.real)
        return z0 - power.real, z1 - power.imag, f0, f1
    if kind == CURRENT:
        return z0 - current.real, z1 - current.imag, 1 + 0j, -1j
    if kind == POLAR:
        size = np.sqrt(current.real**2 + current.imag**2 + _CURRENT_FLOOR**2)
        f0 = _scaled(current.conjugate(), 1 / size)
        turn = wrapped(z1 - np.arctan2(current.imag, current.real))
        return z0 - size, turn, f0, _scaled(-1j * f0, 1 / size)
    f0 = complex(np.cos(z1), -np.sin(z1))
    f1 = _scaled(-1j * f0, 1 / np.hypot(z0, sigma))
    return z0 - (f0 * current).real, -(f1 * current).real, f0, f1


@kernel
def evaluate(
    pairs: Pairs,
    state: Floats,
    readings: Floats,
    root_weights: Floats,
    residual: Floats,
    jacobian: Floats,
) -> float:
    """Write scale * (target - h) and scale * dh/dx, and return the sum of squared residuals."""
    start, nodes, admittance = pairs.start, pairs.node, pairs.admittance
    unit = unit_phasors(state)
    objective = 0.0
    for pair in range(len(readings)):
        kind, own = pairs.kind[pair], pairs.own_node[pair]
        s0, s1, z0, z1 = (
            root_weights[pair, 0],
            root_weights[pair, 1],
            readings[pair, 0],
            readings[pair, 1],
        )
        if kind == VOLTAGE:
            r0, r1 = wrapped(z0 - state[own, ANGLE]), z1 - state[own, MAGNITUDE]
            term = start[pair]
            jacobian[term, 0], jacobian[term, 1] = s0, 0.0
            jacobian[term, 2], jacobian[term, 3] = 0.0, s1
        else:
            current, own_term = 0j, start[pair]
            for term in range(start[pair], start[pair + 1]):
                node = nodes[term]
                current += _scaled(admittance[term] * unit[node], state[node, MAGNITUDE])
                own_term = term if node == own else own_term
            voltage = _scaled(unit[own], state[own, MAGNITUDE])
            r0, r1, f0, f1 = _channels(kind, current, voltage, z0, z1, pairs.magnitude_sigma[pair])
            f0, f1 = _scaled(f0, s0), _scaled(f1, s1)
            for term in range(start[pair], start[pair + 1]):
                node = nodes[term]
                derivative, magnitude = admittance[term] * unit[node], state[node, MAGNITUDE]
                a0, a1 = f0 * derivative, f1 * derivative
                jacobian[term, 0], jacobian[term, 1] = -a0.imag * magnitude, a0.real
                jacobian[term, 2], jacobian[term, 3] = -a1.imag * magnitude, a1.real
            if kind == POWER:
                derivative, magnitude = unit[own] * current.conjugate(), state[own, MAGNITUDE]
                jacobian[own_term, 0] -= s0 * derivative.imag * magnitude
                jacobian[own_term, 1] += s0 * derivative.real
                jacobian[own_term, 2] += s1 * derivative.real * magnitude
                jacobian[own_term, 3] += s1 * derivative.imag
        r0, r1 = s0 * r0, s1 * r1
        residual[pair, 0], residual[pair, 1] = r0, r1
        objective += r0 * r0 + r1 * r1
    return objective


@kernel
def gradient(
    pairs: Pairs,
    state: Floats,
    readings: Floats,
    root_weights: Floats,
    place: Indices,
    result: Floats,
) -> float:
    """Write the J'r of `evaluate`, each node's at its `place`, and return the same objective.

    J is never formed: each node gathers the complex G for which J'r dx = Re(G dV).
    """
    start, nodes, admittance = pairs.start, pairs.node, pairs.admittance
    unit = unit_phasors(state)
    voltages, pull = np.empty(len(state), np.complex128), np.zeros(len(state), np.complex128)
    for node in range(len(state)):
        voltages[node] = _scaled(unit[node], state[node, MAGNITUDE])
    result.fill(0)
    objective = 0.0
    for pair in range(len(readings)):
        kind, own = pairs.kind[pair], pairs.own_node[pair]
        s0, s1, z0, z1 = (
            root_weights[pair, 0],
            root_weights[pair, 1],
            readings[pair, 0],
            readings[pair, 1],
        )
        if kind == VOLTAGE:
            r0 = s0 * wrapped(z0 - state[own, ANGLE]) if s0 else 0.0
            r1 = s1 * (z1 - state[own, MAGNITUDE])
            result[place[own], ANGLE] += s0 * r0
            result[place[own], MAGNITUDE] += s1 * r1
        else:
            current, sigma = 0j, pairs.magnitude_sigma[pair]
            for term in range(start[pair], start[pair + 1]):
                current += admittance[term] * voltages[nodes[term]]
            r0, r1, f0, f1 = _channels(kind, current, voltages[own], z0, z1, sigma)
            r0, r1 = s0 * r0, s1 * r1
            direction = _scaled(f0, s0 * r0) + _scaled(f1, s1 * r1)
            for term in range(start[pair], start[pair + 1]):
                pull[nodes[term]] += direction * admittance[term]
            if kind == POWER:
                pull[own] += (complex(s0 * r0, s1 * r1) * current).conjugate()
        objective += r0 * r0 + r1 * r1
    for node in range(len(state)):
        turned = pull[node] * unit[node]
        result[place[node], ANGLE] -= turned.imag * state[node, MAGNITUDE]
        result[place[node], MAGNITUDE] += turned.real
    return objective


@kernel
def curvature(
    pairs: Pairs, state: Floats, readings: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats]:
    """The Hessian of sum(weight * h), as `own`' `cross` + `cross`' `own` + `diagonal`.

    `own` holds the identity at each pair's own term, and `diagonal` a block a node. The turning
    of a POLAR direction with the current is not included: see `magnitude_tangents`.

    With F the weighted sum of a pair's directions, the pair adds Re t_j over its terms, where
    t_j = F y_j V_j. That turns with angle_j and is linear in magnitude_j. For a power, F is
    proportional to conj(V_k), so t_j also turns against angle_k and is linear in magnitude_k.
    """
    start, nodes, admittance = pairs.start, pairs.node, pairs.admittance
    unit = unit_phasors(state)
    own_blocks, cross = np.zeros((len(nodes), 4)), np.zeros((len(nodes), 4))
    diagonal = np.zeros((len(state), 4))
    for pair in range(len(readings)):
        kind, own = pairs.kind[pair], pairs.own_node[pair]
        if kind == VOLTAGE:
            continue
        current = 0j
        for term in range(start[pair], start[pair + 1]):
            current += admittance[term] * unit[nodes[term]] * state[nodes[term], MAGNITUDE]
        own_size = state[own, MAGNITUDE]
        z0, z1, sigma = readings[pair, 0], readings[pair, 1], pairs.magnitude_sigma[pair]
        _, _, f0, f1 = _channels(kind, current, unit[own] * own_size, z0, z1, sigma)
        direction = weight[pair, 0] * f0 + weight[pair, 1] * f1
        for term in range(start[pair], start[pair + 1]):
            node = nodes[term]
            size = state[node, MAGNITUDE]
            t = direction * admittance[term] * unit[node] * size
            diagonal[node, 0] -= t.real
            diagonal[node, 1] -= t.imag / size
            diagonal[node, 2] -= t.imag / size
            if kind == POWER:
                diagonal[own, 0] -= t.real
                diagonal[own, 1] += t.imag / own_size
                diagonal[own, 2] += t.imag / own_size
                cross[term, 0], cross[term, 1] = t.real, t.imag / size
                cross[term, 2], cross[term, 3] = -t.imag / own_size, t.real / (own_size * size)
                own_blocks[term, 0] = own_blocks[term, 3] = 1.0 if node == own else 0.0
    return own_blocks, cross, diagonal


@kernel
def magnitude_tangents(pairs: Pairs, chosen: Ints, state: Floats) -> tuple[Floats, Floats]:
    """For the chosen pairs, |I| and, in channel 0 of a Jacobian, the row t = |I| d(angle of I).

    The Hessian of |I| is that of `curvature` plus t' t / |I|.
    """
    unit = unit_phasors(state)
    sizes, tangents = np.empty(len(chosen)), np.zeros((len(pairs.node), 4))
    for index, pair in enumerate(chosen):
        current = 0j
        for term in range(pairs.start[pair], pairs.start[pair + 1]):
            node = pairs.node[term]
            current += pairs.admittance[term] * unit[node] * state[node, MAGNITUDE]
        sizes[index] = np.hypot(abs(current), _CURRENT_FLOOR)
        across = -1j * current.conjugate() / sizes[index]
        for term in range(pairs.start[pair], pairs.start[pair + 1]):
            node = pairs.node[term]
            derivative = across * pairs.admittance[term] * unit[node]
            tangents[term, 0], tangents[term, 1] = (
                -derivative.imag * state[node, MAGNITUDE],
                derivative.real,
            )
    return sizes, tangents


@kernel
def directions(pairs: Pairs, state: Floats, readings: Floats) -> Complexes:
    """(pairs, 2): the direction of each channel; 0 for a voltage, which reads no current."""
    voltage = unit_phasors(state) * state[:, MAGNITUDE]
    result = np.zeros((len(readings), 2), np.complex128)
    for pair in range(len(readings)):
        if pairs.kind[pair] != VOLTAGE:
            current = 0j
            for term in range(pairs.start[pair], pairs.start[pair + 1]):
                current += pairs.admittance[term] * voltage[pairs.node[term]]
            own, sigma = voltage[pairs.own_node[pair]], pairs.magnitude_sigma[pair]
            found = _channels(
                pairs.kind[pair], current, own, readings[pair, 0], readings[pair, 1], sigma
            )
            result[pair, 0], result[pair, 1] = found[2], found[3]
    return result
