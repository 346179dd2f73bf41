"""A network and a layout of meters, prepared once for any number of solves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from estimation.arrays import Bools, Complexes, Floats, Ints, Texts, phasors, sum_by
from estimation.linalg.pattern import analyse
from estimation.measurements.functions import ANGLE, MAGNITUDE, POLAR, evaluate
from estimation.measurements.layout import NO_SLOT, Layout
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.observability import Observability, find_observability
from estimation.measurements.screening import Ignored, live_buses, screen, sites
from estimation.measurements.state_vector import StateVector
from estimation.network.flows import Flows, compute_flows
from estimation.network.model import Network
from estimation.network.topology import Topology

# An equality constraint is weighted as if its sigma were this share of the best meter's.
_CONSTRAINT_SIGMA_SHARE = 0.01


class Point(NamedTuple):
    """The variables' values, with the weighted residuals, Jacobian and sum of squares there."""

    state: Floats
    residual: Floats
    jacobian: Floats
    objective: float


class Model:
    """The weighted least-squares problem, in the terms of `estimation.measurements.functions`.

    `variables` describes the state vector, whose values have the shape (nodes, 2). Whatever belongs
    to measurements is by slot, (pairs, 2): `used` marks the slots that count, and `constrained` the
    equality constraints, which have a sigma of 0. `root_weights` is 1 / sigma: 0 where unused, and
    large for a constraint. `ignored` says, by measurement, why it is left out. `unusable` marks
    measurements that the caller wants left out.
    """

    # A model that only assumes the magnitudes holds them all, and the estimate reports none.
    estimates_magnitudes = True

    def __init__(
        self, network: Network, measurements: MeasurementSet, unusable: Bools | None = None
    ) -> None:
        self.network, self.measurements = network, measurements
        self.topology = topology = self._make_topology()
        site = sites(topology, measurements)
        self.live = live_buses(topology, measurements)
        self.ignored = self._screen(site)
        if unusable is not None:
            self.ignored[unusable & (self.ignored == Ignored.NO)] = Ignored.BY_METHOD
        self.layout = layout = Layout(topology, measurements, site, self.ignored)
        self.pairs = layout.pairs
        self.pattern = analyse(topology.node_count, self.pairs.start, self.pairs.node)

        self.observability = self._find_observability()
        self.held, self.used = self.observability.held, self.observability.used
        self.variables = self._make_variables()
        dropped = ~np.append(self.used, True)[layout.slot] & (layout.slot != NO_SLOT)
        self.ignored[dropped] = Ignored.UNOBSERVABLE
        self.constrained = self.used & (layout.sigma == 0)
        self.root_weights = self.used / self._working_sigma()

    def _make_topology(self) -> Topology:
        return Topology(self.network)

    def _make_variables(self) -> StateVector:
        return StateVector.of_voltages(self.held)

    def _screen(self, site: Ints) -> Ints:
        return screen(self.topology, self.measurements, site, self.live)

    def _find_observability(self) -> Observability:
        return find_observability(self.topology, self.layout, self.pattern)

    def _working_sigma(self) -> Floats:
        sigma = self.layout.sigma
        if not self.constrained.any():
            return np.where(self.used, sigma, np.inf)
        # In units of power, a voltage's sigma is larger by the admittances at its node.
        stiffness = np.maximum(abs(self.topology.node_admittance.diagonal()), 1)
        worth = np.where(self.layout.is_voltage, stiffness[self.pairs.own_node], 1)[:, None]
        best = np.min(sigma * worth, where=self.used & ~self.constrained, initial=0.01)
        return np.where(sigma == 0, _CONSTRAINT_SIGMA_SHARE * best / worth, sigma)

    def evaluate(self, state: Floats, readings: Floats, root_weights: Floats) -> Point:
        residual, jacobian = np.empty(readings.shape), np.empty((len(self.pairs.node), 4))
        objective = evaluate(self.pairs, state, readings, root_weights, residual, jacobian)
        return Point(state, residual, jacobian, objective)

    def currents(self, state: Floats) -> Complexes:
        """The current that each pair reads. For a pair of kind VOLTAGE, its voltage."""
        pairs, voltage = self.pairs, phasors(state[:, MAGNITUDE], state[:, ANGLE])
        return np.add.reduceat(pairs.admittance * voltage[pairs.node], pairs.start[:-1])

    def evaluate_as(self, kind: int, chosen: Ints, state: Floats) -> tuple[Floats, Floats]:
        """h and its Jacobian, if the chosen pairs were of another kind. Both are 0 for the rest."""
        kinds, unit = self.pairs.kind.copy(), np.zeros(self.used.shape)
        kinds[chosen], unit[chosen] = kind, 1
        residual, jacobian = np.empty(unit.shape), np.empty((len(self.pairs.node), 4))
        evaluate(self.pairs._replace(kind=kinds), state, 0 * unit, unit, residual, jacobian)
        return -residual, jacobian

    def ids_in(self, slots: Bools) -> Texts:
        """The ids of the measurements in the marked slots."""
        return self.measurements.ids[np.isin(self.layout.slot, np.flatnonzero(slots))]

    def as_matrix(self, jacobian: Floats, slots: Bools | None = None) -> sparse.csr_array:
        """A block Jacobian for scipy: a row for each used slot, a column for each free variable.

        `slots` chooses other rows than the used ones.
        """
        indices = (self.pairs.node.astype(np.int64), self.pairs.start.astype(np.int64))
        shape = (self.used.size, self.held.size)
        matrix = sparse.bsr_array((jacobian.reshape(-1, 2, 2), *indices), shape).tocsr()
        return matrix[(self.used if slots is None else slots).ravel()][:, ~self.held.ravel()]

    def flows(self, state: Floats, injection: Complexes) -> Flows:
        """The flows that the meters determine, given the estimates of the metered injections."""
        known = self.observability.known[:, MAGNITUDE]
        voltage = np.where(known, phasors(state[:, MAGNITUDE], state[:, ANGLE]), np.nan)
        return compute_flows(self.topology, voltage, injection, self.blind_lines)

    @property
    def blind_lines(self) -> Bools:
        return self.topology.lines & ~self.observability.observable_branch

    def flat_state(self) -> Floats:
        """Magnitudes of 1, and each island at its reference's angle."""
        angle = self.topology.reference_angle[self.topology.island_of_node]
        return np.column_stack([angle, np.ones(len(angle))])

    def no_load_state(self) -> Floats:
        """Magnitudes of 1, and the reference's angle carried through the phase shifts."""
        return np.column_stack([self.topology.no_load_angle, np.ones(len(self.held))])

    @cached_property
    def lone_magnitudes(self) -> np.ndarray:
        """The pairs that hold a current magnitude without its angle."""
        return np.flatnonzero((self.pairs.kind == POLAR) & self.used[:, 0])

    @cached_property
    def lone_angles(self) -> np.ndarray:
        """The pairs that hold a current's angle without its magnitude."""
        return np.flatnonzero((self.pairs.kind == POLAR) & self.used[:, 1])

    @cached_property
    def has_lone_currents(self) -> bool:
        return len(self.lone_magnitudes) + len(self.lone_angles) > 0

    @cached_property
    def admittance_sums(self) -> Floats:
        """By pair, the sum of |y|: about how far one per unit of voltage can move its current."""
        return sum_by(self.layout.term_pair, abs(self.pairs.admittance), len(self.used))

    @cached_property
    def has_constraints(self) -> bool:
        return bool(self.constrained.any())

    @cached_property
    def degrees_of_freedom(self) -> int:
        """As if the equality constraints were independent.

        A switch sum counts once, and so does each further meter of one of its places.
        """
        count = np.count_nonzero(self.used) - np.count_nonzero(~self.held)
        if (sums := self.layout.sums) is not None:
            used = self.ignored[sums.meter] == Ignored.NO
            inexact = used & (self.measurements.sigmas[sums.meter] > 0)
            averaged = np.unique(sums.place[used])
            count += np.count_nonzero(inexact) - np.count_nonzero(sums.place_variance[averaged])
        return int(count)

    @cached_property
    def is_observable(self) -> bool:
        """Whether anything can be estimated: a branch's flow, or the voltage of a whole island."""
        island = self.topology.island_of_node
        alone = np.bincount(island)[island] == 1
        known = self.observability.known.all(axis=1)
        return bool(self.observability.observable_branch.any() or (alone & known).any())
