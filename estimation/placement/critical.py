"""The readings whose errors could not be seen, or could not be told from a parameter's.

Let e be an error of one sigma in a reading, and a the weighted effect of a parameter. The reading's
*share* is what no change of state explains of e: the least |e - H dx|^2. It is critical if that is
0. With the parameter free as well, the least |e - H dx - a dp|^2 is the share times 1 - rho^2, for
the correlation rho of the normalised residual and the parameter's Lagrange multiplier. The two are
indistinguishable if that is 0.

The best (dx, dp) is an *alibi* for the error. Only a PMU whose readings it would move can break it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from estimation.arrays import Bools, Floats
from estimation.linalg import ldl
from estimation.linalg.arithmetic import MODULAR
from estimation.linalg.gain import Gain
from estimation.measurements.critical import find_critical
from estimation.measurements.model import Model
from estimation.measurements.observability import generic_jacobian
from estimation.measurements.sensitivity import ParameterSensitivity
from estimation.network.parameters import Kind, Parameters
from estimation.placement.linearised import EXISTING, Linearised
from estimation.placement.program import Clock, Row

CRITICAL = -1
# A whole unit of a parameter that moves the readings by fewer sigmas has no effect to speak of.
_NO_EFFECT = 1e-6
# Rounding alone could leave this share of a parameter's effect unexplained.
_ROUNDING = 1e-16
# The squares of this many random projections of a unit vector pass this total once in 1e25 times.
_PROJECTIONS, _MAX_PROJECTED = 16, 160.0
# The products of so many readings with every parameter stay in the processor's cache.
_BATCH = 16


class Weakness(NamedTuple):
    """Of the reading in a slot: it is `CRITICAL`, or cannot be told from a parameter."""

    slot: int
    parameter: int


class Suspects:
    """The parameters that may be wrong, and their weighted effects on every slot.

    `twins` are the pairs whose parameter moves no other reading, as a shunt does its bus's Q. There
    are many, and they need no solve.
    """

    def __init__(self, linear: Linearised) -> None:
        network, model = linear.sites.network, linear.model
        self.parameters = Parameters.of(network)
        if linear.sites.options.zero_parameters:
            lines = np.flatnonzero(~network.branches.is_link)
            zero_r = lines[network.branches.r[lines] == 0]
            zero_b = lines[(network.branches.b_from + network.branches.b_to)[lines] == 0]
            kinds = np.repeat([Kind.R, Kind.B], [len(zero_r), len(zero_b)])
            added = Parameters(kind=kinds, element=np.append(zero_r, zero_b))
            self.parameters = self.parameters.extend(added)
        sensitivity = ParameterSensitivity(model, self.parameters)
        slopes = (
            sensitivity.at(linear.state, linear.readings) * model.root_weights[sensitivity.pair]
        )
        self.columns: sparse.csc_array = sensitivity.as_matrix(slopes)
        entries = (self.columns**2).tocoo()
        totals = entries.sum(axis=0)[entries.col]
        alone = (totals > _NO_EFFECT**2) & (entries.data >= totals)
        self.twins = set(map(Weakness, entries.row[alone].tolist(), entries.col[alone].tolist()))

    def effect(self, parameter: int) -> Floats:
        columns, dense = self.columns, np.zeros(self.columns.shape[0])
        at = slice(*columns.indptr[parameter : parameter + 2])
        dense[columns.indices[at]] = columns.data[at]
        return dense.reshape(-1, 2)


class Analysis:
    """Of one placement. Exact rows are not readings, and are never weak."""

    def __init__(self, linear: Linearised, suspects: Suspects, chosen: Bools, clock: Clock) -> None:
        self._linear, self._suspects, self._chosen, self._clock = linear, suspects, chosen, clock
        self._least = linear.sites.options.least_share
        model, self._slots = linear.model, linear.slots(chosen)
        self._jacobian = linear.masked(linear.jacobian, self._slots)
        self._gain = Gain.accurate(model.pattern, linear.held(chosen), self._jacobian, np.inf)
        self._shares = self._gain.variances(self._jacobian)[1].ravel()
        sites = linear.sites
        redundancy = find_critical(Model(sites.network, sites.readings, ~sites.rows_with(chosen)))
        self._by_rank = np.zeros(model.used.size, bool)
        self._by_rank[model.layout.slot[redundancy.critical]] = True
        readings = (self._slots & ~model.constrained).ravel()
        self._critical = readings & (self._by_rank | (self._shares < self._least))
        self._testable = readings & ~self._critical

    @cached_property
    def weaknesses(self) -> set[Weakness]:
        critical = np.flatnonzero(self._critical).tolist()
        return {*(Weakness(slot, CRITICAL) for slot in critical), *self._pairs()}

    def has(self, weakness: Weakness) -> bool:
        """A critical reading cannot be told from anything."""
        if self._critical[weakness.slot] or weakness.parameter == CRITICAL:
            return bool(self._critical[weakness.slot])
        return self.share(weakness) < self._least

    def share(self, weakness: Weakness) -> float:
        if weakness in self._suspects.twins:
            return 0.0
        return float(np.sum(self._alibi(weakness)[self._slots] ** 2))

    def remedy(self, weakness: Weakness) -> Row:
        """Further PMUs must break the alibi, or else the one that has the weak reading must go.

        With any PMUs the share is at most the alibi's misfit, which is a sum over them.
        """
        linear = self._linear
        if weakness.parameter == CRITICAL and self._by_rank[weakness.slot]:
            worth = (linear.by_owner(self._moved_by_exact_alibi(weakness.slot)) > 0).astype(float)
        else:
            misfit = self._alibi(weakness) ** 2
            lacking = max(self._least - misfit[self._slots].sum(), 1e-3 * self._least)
            worth = np.minimum(linear.by_owner(misfit) / lacking, 1)
        # Those that help next to nothing are counted together, which keeps the row short.
        worth[self._chosen] = 0
        slight = worth < 0.5 / len(worth)
        worth = np.where(slight, 0, np.minimum(worth / (1 - worth[slight].sum()), 1))
        buses, owner = np.flatnonzero(worth), linear.owner.flat[weakness.slot]
        if owner == EXISTING:
            return Row(buses, worth[buses], 1)
        return Row(np.append(buses, owner), np.append(worth[buses], -1), 0)

    def _pairs(self) -> Iterator[Weakness]:
        yield from (twin for twin in self._suspects.twins if self._testable[twin.slot])
        floor = np.where(self._testable, self._shares - self._least, np.inf)
        for parameter in sorted(set(self._likely_parameters())):
            self._clock.report("Comparing the effects of parameters with those of readings")
            if (left := self._left_of_parameter(parameter)) is not None:
                explained = (left * self._slots).ravel() ** 2
                for slot in np.flatnonzero(explained > floor).tolist():
                    yield Weakness(slot, parameter)

    def _likely_parameters(self) -> Iterator[int]:
        """All that are in a pair, and few others, without a solve for each.

        The residuals of random readings project every effect onto a few directions. A pair's
        effects are nearly parallel, and so are their projections.
        """
        columns, least = self._suspects.columns, self._least
        draws = np.random.default_rng(0).standard_normal((_PROJECTIONS, *self._slots.shape))
        of_readings = np.column_stack([(self._left(d) * self._slots).ravel() for d in draws])
        of_parameters = columns.T @ of_readings
        sizes = np.linalg.norm(of_parameters, axis=1)
        directions = of_parameters / np.where(sizes > 0, sizes, 1)[:, None]
        directions[[twin.parameter for twin in self._suspects.twins]] = 0
        candidates = np.flatnonzero(directions.any(axis=1))
        directions = np.ascontiguousarray(directions[candidates].T)
        testable = np.flatnonzero(self._testable)
        for slots in np.array_split(testable, len(testable) // _BATCH + 1):
            self._clock.report("Comparing the effects of parameters with those of readings")
            own = of_readings[slots]
            needed = np.sum(own**2, axis=1) - _MAX_PROJECTED * least
            products = own @ directions
            products *= products
            for row in np.flatnonzero(products.max(axis=1, initial=-np.inf) > needed):
                # A reading with hardly any share is close to everything, so it needs this too.
                left = self._alibi(Weakness(slots[row], CRITICAL)) * self._slots
                together = _MAX_PROJECTED * (columns.T @ left.ravel()) ** 2
                related = together > (self._shares[slots[row]] - least) * sizes**2
                yield from candidates[(products[row] > needed[row]) & related[candidates]].tolist()

    def _left(self, column: Floats) -> Floats:
        """What the state leaves of a column, carried on to the slots of the PMUs not chosen."""
        step = self._gain.least_squares(self._jacobian, column)[0]
        return column - self._gain.multiply(self._linear.jacobian, step)

    def _left_of_parameter(self, parameter: int) -> Floats | None:
        """Scaled to a length of 1; None if the parameter's error would not show at all."""
        effect = self._suspects.effect(parameter)
        left = self._left(effect)
        size = np.sum(left**2, where=self._slots)
        shows = size > max(_NO_EFFECT**2, _ROUNDING * np.sum(effect**2, where=self._slots))
        return left / np.sqrt(size) if shows else None

    def _alibi(self, weakness: Weakness) -> Floats:
        """The misfit that it leaves in every slot."""
        error = np.zeros(self._slots.shape)
        if weakness in self._suspects.twins:
            return error
        error.flat[weakness.slot] = 1
        misfit = self._left(error)
        if weakness.parameter == CRITICAL:
            return misfit
        left = self._left_of_parameter(weakness.parameter)
        return misfit if left is None else misfit - left.flat[weakness.slot] * left

    def _moved_by_exact_alibi(self, slot: int) -> Floats:
        """The same in the generic model, in which the estimator decides what is critical."""
        jacobian, gain = self._generic
        error, ranked = np.zeros(self._slots.shape, MODULAR), np.zeros(gain.held.shape, MODULAR)
        error.flat[slot] = 1
        ldl.project(gain.pattern, jacobian, error, ranked)
        moved = gain.multiply(jacobian, gain.solve(ranked[gain.pattern.rank])) != 0
        return (moved & self._linear.model.used).astype(float)

    @cached_property
    def _generic(self) -> tuple[np.ndarray, Gain]:
        model = self._linear.model
        jacobian = generic_jacobian(model.topology, model.layout)
        gain = Gain(model.pattern, self._gain.held, MODULAR)
        gain.factorize(self._linear.masked(jacobian, self._slots))
        return jacobian, gain
