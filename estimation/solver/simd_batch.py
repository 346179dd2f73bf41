"""The SIMD batch: many snapshots near one state, solved side by side on that state's factor.

Each vector register holds one number of `BATCH_WIDTH` snapshots. Every snapshot iterates on its own
exact gradient, so it reaches its own optimum; only the matrix is shared. Arrays here end in an
axis of `BATCH_WIDTH`, and `_load` counts in whole vectors.

The gradient is gathered as a complex G at each node, such that J'r dx = Re(G dV).
"""

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Floats, Ints
from estimation.compiled import inlined, kernel
from estimation.linalg.pattern import Pattern
from estimation.linalg.simd import Vector, larger, loader, store_vector
from estimation.measurements.functions import ANGLE, MAGNITUDE, PHASOR, POWER, VOLTAGE, Pairs
from estimation.network.topology import wrapped

BATCH_WIDTH = 16
# A snapshot that needs more steps, or a longer one (in pu or radians), is left to a full solve.
MAX_STEPS, _LONGEST = 16, 0.1

_load = loader(BATCH_WIDTH)


@kernel
def solve_side_by_side(
    pairs: Pairs,
    pattern: Pattern,
    blocks: Floats,
    inverses: Floats,
    root_weights: Floats,
    base: Floats,
    values: Floats,
    source: NDArray[np.int32],
    tolerance: float,
    max_steps: int,
) -> tuple[Floats, Ints]:
    """The state and the number of steps of each row of `values`; 0 steps if it did not converge.

    `source` is the column of each slot. Stops early, with fewer rows, once most snapshots fail.
    No pair may be of kind POLAR.
    """
    count = len(base)
    states, steps = np.zeros((len(values), count, 2)), np.zeros(len(values), np.int64)
    readings, frame = (
        np.empty((len(root_weights), 2, BATCH_WIDTH)),
        np.empty((len(root_weights), 2, BATCH_WIDTH)),
    )
    # By rank: polar and rectangular voltages, G, and the last two gradients and plain steps.
    polar, voltage = np.empty((count, 2, BATCH_WIDTH)), np.empty((count, 2, BATCH_WIDTH))
    pull, step = np.empty((count, 2, BATCH_WIDTH)), np.empty((count, 2, BATCH_WIDTH))
    gradients, plains = np.empty((2, count, 2, BATCH_WIDTH)), np.empty((2, count, 2, BATCH_WIDTH))
    sizes = np.empty(BATCH_WIDTH)
    for first in range(0, len(values), BATCH_WIDTH):
        width = min(BATCH_WIDTH, len(values) - first)
        _gather(pairs, root_weights, base, values[first : first + width], source, readings, frame)
        _spread(pattern, base, polar, voltage)
        for array in (step, gradients[0], plains[0]):
            array.fill(0)
        converged = 0
        for number in range(1, max_steps + 1):
            now, before = number % 2, (number + 1) % 2
            _gradient(
                pairs, pattern, root_weights, readings, frame, polar, voltage, pull, gradients[now]
            )
            _substitute(pattern, blocks, inverses, gradients[now], plains[now])
            _correct(gradients[now], gradients[before], plains[now], plains[before], step)
            _advance(step, polar, voltage, sizes)
            going = 0
            for lane in range(width):
                if steps[first + lane] == 0 and sizes[lane] < tolerance:
                    steps[first + lane], converged = number, converged + 1
                    for node in range(count):
                        states[first + lane, node, 0] = polar[pattern.rank[node], 0, lane]
                        states[first + lane, node, 1] = polar[pattern.rank[node], 1, lane]
                going += steps[first + lane] == 0 and sizes[lane] < np.inf
            if not going:
                break
        if 2 * converged < width:
            return states[: first + width], steps[: first + width]
    return states, steps


@kernel
def _gather(
    pairs: Pairs,
    root_weights: Floats,
    base: Floats,
    values: Floats,
    source: NDArray[np.int32],
    readings: Floats,
    frame: Floats,
) -> None:
    """Readings by slot. A phasor's frame is its angle's cos and sin, and its target m and 1 / m."""
    for lane in range(BATCH_WIDTH):
        row = values[min(lane, len(values) - 1)]
        for pair in range(len(root_weights)):
            readings[pair, 0, lane] = row[source[2 * pair]] if root_weights[pair, 0] else 0.0
            readings[pair, 1, lane] = row[source[2 * pair + 1]] if root_weights[pair, 1] else 0.0
    for pair in range(len(root_weights)):
        if pairs.kind[pair] == VOLTAGE and root_weights[pair, ANGLE]:
            near = base[pairs.own_node[pair], ANGLE]
            for lane in range(BATCH_WIDTH):
                readings[pair, ANGLE, lane] = near + wrapped(readings[pair, ANGLE, lane] - near)
        elif pairs.kind[pair] == PHASOR:
            for lane in range(BATCH_WIDTH):
                size, angle = readings[pair, 0, lane], readings[pair, 1, lane]
                frame[pair, 0, lane], frame[pair, 1, lane] = np.cos(angle), np.sin(angle)
                readings[pair, 1, lane] = 1 / np.hypot(size, pairs.magnitude_sigma[pair])


@kernel
def _spread(pattern: Pattern, base: Floats, polar: Floats, voltage: Floats) -> None:
    for rank, node in enumerate(pattern.order):
        angle, size = base[node, ANGLE], base[node, MAGNITUDE]
        real, imaginary = size * np.cos(angle), size * np.sin(angle)
        for lane in range(BATCH_WIDTH):
            polar[rank, ANGLE, lane], polar[rank, MAGNITUDE, lane] = angle, size
            voltage[rank, 0, lane], voltage[rank, 1, lane] = real, imaginary


@inlined
def _get(array: Floats, row: int) -> tuple[Vector, Vector]:
    return _load(array, 2 * np.int64(row)), _load(array, 2 * np.int64(row) + 1)


@inlined
def _put(array: Floats, row: int, first: Vector, second: Vector) -> None:
    store_vector(array, 2 * np.int64(row), first)
    store_vector(array, 2 * np.int64(row) + 1, second)


@kernel
def _gradient(
    pairs: Pairs,
    pattern: Pattern,
    root_weights: Floats,
    readings: Floats,
    frame: Floats,
    polar: Floats,
    voltage: Floats,
    pull: Floats,
    gradient: Floats,
) -> None:
    """Write J'r. The directions are those of `estimation.measurements.functions`."""
    pull.fill(0)
    gradient.fill(0)
    zero = _load(pull, 0)
    for pair in range(len(root_weights)):
        kind, own = pairs.kind[pair], pattern.rank[pairs.own_node[pair]]
        (z0, z1), w0, w1 = (
            _get(readings, pair),
            root_weights[pair, 0] ** 2,
            root_weights[pair, 1] ** 2,
        )
        if kind == VOLTAGE:
            (angle, size), (g0, g1) = _get(polar, own), _get(gradient, own)
            _put(gradient, own, g0 + w0 * (z0 - angle), g1 + w1 * (z1 - size))
            continue
        i_re = i_im = zero
        for term in range(pairs.start[pair], pairs.start[pair + 1]):
            (e, f), y = _get(voltage, pattern.term_rank[term]), pairs.admittance[term]
            i_re, i_im = i_re + y.real * e - y.imag * f, i_im + y.real * f + y.imag * e
        if kind == POWER:
            e, f = _get(voltage, own)
            p, q = w0 * (z0 - e * i_re - f * i_im), w1 * (z1 - f * i_re + e * i_im)
            f_re, f_im = e * p + f * q, e * q - f * p
            g0, g1 = _get(pull, own)
            _put(pull, own, g0 + p * i_re - q * i_im, g1 - p * i_im - q * i_re)
        elif kind == PHASOR:
            cos, sin = _get(frame, pair)
            along, across = (
                w0 * (z0 - cos * i_re - sin * i_im),
                w1 * z1 * z1 * (cos * i_im - sin * i_re),
            )
            f_re, f_im = cos * along + sin * across, cos * across - sin * along
        else:
            f_re, f_im = w0 * (z0 - i_re), w1 * (i_im - z1)
        for term in range(pairs.start[pair], pairs.start[pair + 1]):
            row, y = pattern.term_rank[term], pairs.admittance[term]
            g0, g1 = _get(pull, row)
            _put(pull, row, g0 + y.real * f_re - y.imag * f_im, g1 + y.real * f_im + y.imag * f_re)

    for row in range(len(polar)):
        (e, f), (a, b), (g0, g1) = _get(voltage, row), _get(pull, row), _get(gradient, row)
        _put(gradient, row, g0 - a * f - b * e, g1 + (a * e - b * f) / _get(polar, row)[1])


@kernel
def _substitute(pattern: Pattern, blocks: Floats, inverses: Floats, b: Floats, x: Floats) -> None:
    """Write x = inv(L D L') b."""
    start, block_row = pattern.column_start, pattern.block_row
    for row in range(len(x)):
        x0, x1 = _get(b, row)
        for index in range(pattern.row_start[row], pattern.row_start[row + 1]):
            block, (y0, y1) = pattern.row_block[index], _get(x, pattern.row_column[index])
            x0 = x0 - (blocks[block, 0] * y0 + blocks[block, 1] * y1)
            x1 = x1 - (blocks[block, 2] * y0 + blocks[block, 3] * y1)
        _put(x, row, x0, x1 - blocks[start[row], 2] * x0)
    for column in range(len(x) - 1, -1, -1):
        x0, x1 = _get(x, column)
        x0, x1 = x0 * inverses[column, 0], x1 * inverses[column, 1]
        for block in range(np.uint32(start[column] + 1), start[column + 1]):
            y0, y1 = _get(x, block_row[block])
            x0 = x0 - (blocks[block, 0] * y0 + blocks[block, 2] * y1)
            x1 = x1 - (blocks[block, 1] * y0 + blocks[block, 3] * y1)
        _put(x, column, x0 - blocks[start[column], 2] * x1, x1)


@kernel
def _correct(
    gradient: Floats, old_gradient: Floats, plain: Floats, old_plain: Floats, step: Floats
) -> None:
    """Replace the last step by the next, with a BFGS correction as in `reused_factor`."""
    curvature = along = across = spread = 0.0 * _load(step, 0)
    for index in range(2 * len(step)):
        last, now, p = _load(step, index), _load(gradient, index), _load(plain, index)
        change = _load(old_gradient, index) - now
        curvature, along = curvature + last * change, along + last * now
        across, spread = across + change * p, spread + change * (_load(old_plain, index) - p)
    inverse = larger(curvature, 0.0) / (curvature * curvature + 1e-300)
    share = along * inverse
    repeat = share - (across - share * spread) * inverse
    for index in range(2 * len(step)):
        p = _load(plain, index)
        correction = repeat * _load(step, index) - share * (_load(old_plain, index) - p)
        store_vector(step, index, p + correction)


@kernel
def _advance(step: Floats, polar: Floats, voltage: Floats, sizes: Floats) -> None:
    """Take the step, and write each lane's largest entry. One that is too long spoils its lane."""
    largest = spoilt = 0.0 * _load(step, 0)
    for row in range(len(step)):
        (turn, stretch), (angle, size), (e, f) = (
            _get(step, row),
            _get(polar, row),
            _get(voltage, row),
        )
        largest = larger(larger(largest, larger(turn, 0.0 - turn)), larger(stretch, 0.0 - stretch))
        spoilt = spoilt + 0.0 * (turn + stretch)
        # Taylor series, exact to rounding up to the longest step.
        t, ratio = turn * turn, (size + stretch) / size
        cos = 1 - t * (1 / 2 - t * (1 / 24 - t * (1 / 720 - t * (1 / 40320 - t * (1 / 3628800)))))
        sin = turn * (1 - t * (1 / 6 - t * (1 / 120 - t * (1 / 5040 - t * (1 / 362880)))))
        _put(polar, row, angle + turn, size + stretch)
        _put(voltage, row, ratio * (e * cos - f * sin), ratio * (e * sin + f * cos))
    store_vector(sizes, 0, largest + spoilt)
    for lane in range(BATCH_WIDTH):
        if not sizes[lane] <= _LONGEST:
            sizes[lane] = polar[0, MAGNITUDE, lane] = np.nan
