"""Critical measurements, and critical pairs of a measurement and a network parameter.

H is the weighted Jacobian, e an error of one sigma in one measurement, and a the weighted
derivative of the measurements with respect to one parameter. The residual sensitivity of the
measurement is the part of e that no change of state explains:

    S = min |e - H dx|^2

The measurement is critical if S is 0, because its error then cannot be detected. If the parameter
is estimated too, the sensitivity falls to

    min |e - H dx - a dp|^2 = S (1 - rho^2)

where rho is the correlation of the normalised residual with the parameter's normalised Lagrange
multiplier. If this is 0, the two are a critical pair: their errors cannot be distinguished.

The minimising (dx, dp) hides the error. A new PMU helps only if that change would move its
measurements. The source is Nagy, "Network Parameters Errors Identification in Power System State
Estimation Using Synchronized Phasor Measurements".
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from estimation.arrays import Bools, Floats
from estimation.linalg import ldl, pivots
from estimation.linalg.arithmetic import MODULAR
from estimation.linalg.gain import Gain
from estimation.measurements.critical import find_critical
from estimation.measurements.model import Model
from estimation.measurements.observability import generic_jacobian
from estimation.measurements.sensitivity import ParameterSensitivity
from estimation.network.parameters import Kind, Parameters
from estimation.placement.linearised import EXISTING, Linearised
from estimation.placement.program import Clock, Constraint

CRITICAL = -1
# A whole unit of a parameter that moves the readings by fewer sigmas is taken to have no effect.
_NO_EFFECT = 1e-6
# Rounding alone could leave this fraction of a parameter's effect unexplained.
_ROUNDING = 1e-16
# The squares of this many random projections of a unit vector pass this total once in 1e25 times.
_PROJECTIONS, _MAX_PROJECTED = 16, 160.0
# The products of so many readings with every parameter stay in the processor's cache.
_BATCH = 16


class CriticalCase(NamedTuple):
    """The measurement in `slot` is `CRITICAL`, or forms a critical pair with `parameter`."""

    slot: int
    parameter: int


class ParameterEffects:
    """The parameters that may be wrong, and the weighted derivative of every slot by each.

    `local_pairs` are the critical pairs whose parameter affects only one measurement, as a shunt
    affects only the Q injection at its bus. There are many of them, and they need no solve.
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
        jacobian = (
            sensitivity.at(linear.state, linear.readings) * model.root_weights[sensitivity.pair]
        )
        self.columns: sparse.csc_array = sensitivity.as_matrix(jacobian)
        entries = (self.columns**2).tocoo()
        totals = entries.sum(axis=0)[entries.col]
        alone = (totals > _NO_EFFECT**2) & (entries.data >= totals)
        self.local_pairs = set(
            map(CriticalCase, entries.row[alone].tolist(), entries.col[alone].tolist())
        )

    def effect(self, parameter: int) -> Floats:
        columns, dense = self.columns, np.zeros(self.columns.shape[0])
        at = slice(*columns.indptr[parameter : parameter + 2])
        dense[columns.indices[at]] = columns.data[at]
        return dense.reshape(-1, 2)


class Analysis:
    """The critical measurements and pairs of one placement.

    Equality constraints have no error, and so are never counted as critical.
    """

    def __init__(
        self, linear: Linearised, effects: ParameterEffects, chosen: Bools, clock: Clock
    ) -> None:
        self._linear, self._effects, self._chosen, self._clock = linear, effects, chosen, clock
        self._minimum = linear.sites.options.least_share
        model, self._slots = linear.model, linear.slots(chosen)
        self._jacobian = linear.masked(linear.jacobian, self._slots)
        self._gain = Gain.accurate(
            model.pattern, linear.held(chosen), self._jacobian, pivots.NEVER_ENOUGH
        )
        self._sensitivities = self._gain.variances(self._jacobian)[1].ravel()
        sites = linear.sites
        by_rank = find_critical(Model(sites.network, sites.readings, ~sites.rows_with(chosen)))
        self._by_rank = np.zeros(model.used.size, bool)
        self._by_rank[model.layout.slot[by_rank.critical]] = True
        readings = (self._slots & ~model.constrained).ravel()
        self._critical = readings & (self._by_rank | (self._sensitivities < self._minimum))
        self._testable = readings & ~self._critical

    @cached_property
    def critical_cases(self) -> set[CriticalCase]:
        critical = np.flatnonzero(self._critical).tolist()
        return {*(CriticalCase(slot, CRITICAL) for slot in critical), *self._pairs()}

    def has(self, case: CriticalCase) -> bool:
        """Whether the case exists here. A critical measurement pairs with every parameter."""
        if self._critical[case.slot] or case.parameter == CRITICAL:
            return bool(self._critical[case.slot])
        return self.sensitivity(case) < self._minimum

    def sensitivity(self, case: CriticalCase) -> float:
        if case in self._effects.local_pairs:
            return 0.0
        return float(np.sum(self._error_residuals(case)[self._slots] ** 2))

    def constraint_for(self, case: CriticalCase) -> Constraint:
        """A constraint that every placement without this case satisfies.

        Either further PMUs reveal the error, or the PMU that has the critical measurement is left
        out. With any PMUs, the sensitivity is at most the sum of their squared `_error_residuals`,
        which is linear in the placement.
        """
        linear = self._linear
        if case.parameter == CRITICAL and self._by_rank[case.slot]:
            weights = (linear.by_owner(self._generic_residuals(case.slot)) > 0).astype(float)
        else:
            remainder = self._error_residuals(case) ** 2
            lacking = max(self._minimum - remainder[self._slots].sum(), 1e-3 * self._minimum)
            weights = np.minimum(linear.by_owner(remainder) / lacking, 1)
        # PMUs that help very little are counted together, which keeps the constraint short.
        weights[self._chosen] = 0
        slight = weights < 0.5 / len(weights)
        weights = np.where(slight, 0, np.minimum(weights / (1 - weights[slight].sum()), 1))
        buses, owner = np.flatnonzero(weights), linear.owner.flat[case.slot]
        if owner == EXISTING:
            return Constraint(buses, weights[buses], 1)
        return Constraint(np.append(buses, owner), np.append(weights[buses], -1), 0)

    def _pairs(self) -> Iterator[CriticalCase]:
        yield from (pair for pair in self._effects.local_pairs if self._testable[pair.slot])
        floor = np.where(self._testable, self._sensitivities - self._minimum, np.inf)
        for parameter in sorted(set(self._likely_parameters())):
            self._clock.report("Searching for critical pairs of a measurement and a parameter")
            if (residuals := self._parameter_residuals(parameter)) is not None:
                explained = (residuals * self._slots).ravel() ** 2
                for slot in np.flatnonzero(explained > floor).tolist():
                    yield CriticalCase(slot, parameter)

    def _likely_parameters(self) -> Iterator[int]:
        """Every parameter that is in a critical pair, and a few others, without a solve for each.

        The residuals of random readings project every effect onto a few directions. The two effects
        of a critical pair are nearly parallel, and so are their projections.
        """
        columns, minimum = self._effects.columns, self._minimum
        draws = np.random.default_rng(0).standard_normal((_PROJECTIONS, *self._slots.shape))
        of_readings = np.column_stack([(self._residuals(d) * self._slots).ravel() for d in draws])
        of_parameters = columns.T @ of_readings
        sizes = np.linalg.norm(of_parameters, axis=1)
        directions = of_parameters / np.where(sizes > 0, sizes, 1)[:, None]
        directions[[pair.parameter for pair in self._effects.local_pairs]] = 0
        candidates = np.flatnonzero(directions.any(axis=1))
        directions = np.ascontiguousarray(directions[candidates].T)
        testable = np.flatnonzero(self._testable)
        for slots in np.array_split(testable, len(testable) // _BATCH + 1):
            self._clock.report("Searching for critical pairs of a measurement and a parameter")
            own = of_readings[slots]
            needed = np.sum(own**2, axis=1) - _MAX_PROJECTED * minimum
            products = own @ directions
            products *= products
            for row in np.flatnonzero(products.max(axis=1, initial=-np.inf) > needed):
                # A nearly critical measurement passes that test with every parameter.
                residuals = self._error_residuals(CriticalCase(slots[row], CRITICAL)) * self._slots
                together = _MAX_PROJECTED * (columns.T @ residuals.ravel()) ** 2
                related = together > (self._sensitivities[slots[row]] - minimum) * sizes**2
                yield from candidates[(products[row] > needed[row]) & related[candidates]].tolist()

    def _residuals(self, column: Floats) -> Floats:
        """The residuals of the fit to a column, also in the slots of the PMUs not chosen."""
        step = self._gain.least_squares(self._jacobian, column)[0]
        return column - self._gain.multiply(self._linear.jacobian, step)

    def _parameter_residuals(self, parameter: int) -> Floats | None:
        """The residuals of a parameter error, scaled to length 1. None if it leaves none."""
        effect = self._effects.effect(parameter)
        residuals = self._residuals(effect)
        size = np.sum(residuals**2, where=self._slots)
        shows = size > max(_NO_EFFECT**2, _ROUNDING * np.sum(effect**2, where=self._slots))
        return residuals / np.sqrt(size) if shows else None

    def _error_residuals(self, case: CriticalCase) -> Floats:
        """e - H dx - a dp in every slot, for the (dx, dp) that hides the error best."""
        error = np.zeros(self._slots.shape)
        if case in self._effects.local_pairs:
            return error
        error.flat[case.slot] = 1
        remainder = self._residuals(error)
        if case.parameter == CRITICAL:
            return remainder
        residuals = self._parameter_residuals(case.parameter)
        return remainder if residuals is None else remainder - residuals.flat[case.slot] * residuals

    def _generic_residuals(self, slot: int) -> Floats:
        """Which slots that change moves in the generic model, where the rank is exact."""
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
