"""The linear first stage of the factorised methods.

After Gómez-Quiles, de la Villa Jaén and Gómez-Expósito, "A factorized approach to WLS state
estimation". With U_k = |V_k|^2 and W_kj = V_k conj(V_j), a power at node k is

    S = sum_j conj(y_j) W_kj,    W_kk = U_k

whatever taps and shifts y holds. The variables are a block (unused, U) for each node, then a block
(Im W, Re W) for each *corridor*: two nodes that one or more branches join, the lower one first.
Each term of the model's pairs reads exactly one block, so the rows keep the model's slots.
"""

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.compiled import kernel
from estimation.linalg.arithmetic import MODULAR, PRIME
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import analyse
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.model import Model
from estimation.measurements.observability import generic_jacobian
from estimation.measurements.pair_kinds import reads_voltage_or_power
from estimation.solver.covariance import Statistics, linear_statistics, stiffened
from estimation.solver.linear_fit import LinearFit
from estimation.solver.solution import SolverError

# A magnitude reading outside these limits is no guide to the sigma of its square.
_LOWEST, _HIGHEST = 0.5, 1.5


class Prefilter:
    """`seen` marks the slots that it takes: powers and magnitudes whose variables they determine.

    `known` marks those blocks, and `missed` the pairs of powers that it has to leave.
    `ends` holds each corridor's nodes. By term, `block` is the variable that it reads, and `sense`
    is 1 where that is its W, -1 where it is the conjugate, and 0 where it is a U.
    """

    def __init__(self, model: Model, tolerance: float) -> None:
        self._model, self._tolerance = model, tolerance
        pairs, term_pair, count = model.pairs, model.layout.term_pair, len(model.held)
        own, node = pairs.own_node[term_pair].astype(np.int64), pairs.node.astype(np.int64)
        self.sense = np.sign(node - own)
        across = self.sense != 0
        keys = np.minimum(own, node) * count + np.maximum(own, node)
        corridors, corridor = np.unique(keys[across], return_inverse=True)
        self.ends = np.array(np.divmod(corridors, count))
        self.block = node
        self.block[across] = count + corridor
        self._pattern = analyse(count + len(corridors), pairs.start, self.block)

        eligible = model.used & reads_voltage_or_power(pairs.kind)[:, None]
        eligible[model.layout.is_voltage, ANGLE] = False
        self.seen, self.known = self._determined(eligible)
        self.missed: Bools = np.count_nonzero(eligible & ~self.seen, axis=1) > 0
        self._held = np.column_stack([~self.known, ~self.known])
        self._held[:count, 0] = True
        self.magnitudes = np.flatnonzero(model.layout.is_voltage & self.seen[:, MAGNITUDE])

        y = pairs.admittance
        self._rows = np.column_stack([y.imag * self.sense, y.real, y.real * self.sense, -y.imag])
        self._rows[model.layout.is_voltage[term_pair]] = 0, 0, 0, 1
        # The sigma of a square is twice the magnitude's own times the magnitude, taken as 1 here
        # so that the factor does not depend on the readings.
        jacobian, root_weights = self._weighted(model.root_weights * self.seen, 1.0)
        self.fit = LinearFit(model, jacobian, root_weights, (self._pattern, self._held))

    def __call__(self, readings: Floats) -> tuple[Floats, float]:
        """The variables that fit the readings best, 0 where not `known`, and their objective."""
        return self.fit.solve(
            _squared(readings, self.magnitudes, self.fit.root_weights), self._tolerance
        )

    def fitted(self, variables: Floats) -> Floats:
        """What each slot that is seen would read; for a magnitude, its square."""
        return self.fit.gain.multiply(self._rows, variables)

    def statistics(self, readings: Floats) -> Statistics | None:
        """The residuals of this stage alone, with each square's sigma from its own reading."""
        squared = _squared(readings, self.magnitudes, np.ones(readings.shape))
        try:
            residual = squared - self.fitted(self(readings)[0])
        except SolverError:
            return None
        meter_weights = stiffened(self._model, self._model.root_weights * self.seen)
        level = readings[self.magnitudes, MAGNITUDE].clip(_LOWEST, _HIGHEST)
        jacobian, root_weights = self._weighted(meter_weights, level)
        return linear_statistics(
            self._pattern, self._held, jacobian, residual * root_weights, meter_weights
        )[0]

    def _weighted(self, meter_weights: Floats, level: Floats | float) -> tuple[Floats, Floats]:
        """The rows and their root weights, for magnitudes near `level`."""
        root_weights = meter_weights.copy()
        root_weights[self.magnitudes, MAGNITUDE] /= 2 * level
        return self._model.layout.weighted(self._rows, root_weights), root_weights

    def _determined(self, seen: Bools) -> tuple[Bools, Bools]:
        """The slots to take and the blocks that they determine, by an exact rank."""
        model = self._model
        term_pair, count = model.layout.term_pair, len(model.held)
        rows = generic_jacobian(model.topology, model.layout)
        rows[:, ::2] = rows[:, ::2] * self.sense[:, None] % PRIME
        held = np.zeros((count + self.ends.shape[1], 2), bool)
        held[:count, 0] = True
        gain, random = Gain(self._pattern, held, MODULAR), np.random.default_rng(1)
        while True:
            gain.factorize(model.layout.weighted(rows, seen))
            loose = gain.null_vector(random.integers(1, PRIME, (len(held), 2))).max(axis=1) > 0
            dropped = np.bincount(term_pair, loose[self.block], len(seen)) > 0
            if not seen[dropped].any():
                return seen, ~loose
            seen = seen & ~dropped[:, None]


@kernel
def _squared(readings: Floats, magnitudes: Ints, root_weights: Floats) -> Floats:
    """The weighted readings, with the square in place of each of the `magnitudes`."""
    wanted = np.empty(readings.shape)
    for pair in range(len(readings)):
        for channel in range(2):
            wanted[pair, channel] = readings[pair, channel] * root_weights[pair, channel]
    for pair in magnitudes:
        wanted[pair, MAGNITUDE] *= readings[pair, MAGNITUDE]
    return wanted
