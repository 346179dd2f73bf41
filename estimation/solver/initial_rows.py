"""The rows of the linear fit that `auto` starts from.

In u = ln V = ln magnitude + j angle, a power at node k obeys

    conj(S) / |V_k|^2 = sum_j y_j exp(u_j - u_k)

exactly. Each exponential is linearised around its branch's own phase shift, so the fit holds
however far the angles spread, and its matrix depends only on the meter layout. Where a row has one
neighbour and both P and Q, the equation is solved for u_j - u_k with no approximation. The unknown
is u less its value at no load.
"""

from typing import NamedTuple

import numpy as np

from estimation.arrays import Bools, Complexes, Floats
from estimation.compiled import inlined, kernel
from estimation.measurements.functions import ANGLE, MAGNITUDE, VOLTAGE, Pairs
from estimation.network.topology import wrapped

# Magnitudes outside these limits, in per unit, are not taken on trust as a start.
LOWEST, HIGHEST = 0.4, 2.0


class Rows(NamedTuple):
    """By pair, with each admittance turned by its branch's phase shift."""

    level: Complexes  # the sum of the admittances: what flows when nothing differs
    through: Complexes  # that sum without the own node
    at_no_load: Complexes  # what phase shifters in loops drive at the no-load angles
    weakest: Floats  # the smallest admittance to a neighbour; infinite if there is none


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
            slope, node = pairs.admittance[term], pairs.node[term]
            if shift[term]:
                slope *= complex(np.cos(shift[term]), np.sin(shift[term]))
            level[pair] += slope
            if node == own:
                own_term = term
            elif slope != 0:
                through[pair] += slope
                at_no_load[pair] += 1j * slope * wrapped(no_load[node] - no_load[own] - shift[term])
                weakest[pair] = min(weakest[pair], np.sqrt(slope.real**2 + slope.imag**2))
                _write_slope(jacobian, term, slope)
        _write_slope(jacobian, own_term, -through[pair])
    return Rows(level, through, at_no_load, weakest), jacobian


@inlined
def _write_slope(jacobian: Floats, term: int, slope: complex) -> None:
    jacobian[term, 0], jacobian[term, 1] = -slope.imag, slope.real
    jacobian[term, 2], jacobian[term, 3] = slope.real, slope.imag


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
