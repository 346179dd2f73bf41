"""Observability analysis: which voltages and flows the measurements determine.

A change of state dx with H dx = 0, for the Jacobian H, changes no measurement. A branch is
observable if no such change alters its flow. The null space comes from the zero pivots of the gain
matrix H'H. The source is Monticelli and Wu, "Network Observability: Identification of Observable
Islands and Measurement Placement".

The test uses a *generic* model. It is lossless and at no load, its branch admittances are random,
and it is computed in integers modulo a prime. Nothing is rounded, so no threshold has to separate a
small pivot from a zero one. The answer depends on where the meters are, and not on their accuracy
or on the impedances. The chance of a random coincidence is about one in 10^9 for each bus.

As in the decoupled model, active power determines angles and reactive power determines magnitudes.
Across a branch with more resistance than reactance, each involves both. A current magnitude without
its angle does not count, because it does not give the direction of the flow.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.linalg.arithmetic import MODULAR, PRIME
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import Pattern
from estimation.measurements.functions import ANGLE, MAGNITUDE, POLAR, POWER
from estimation.measurements.layout import Layout
from estimation.measurements.pair_kinds import (
    reads_current,
    reads_current_phasor,
    reads_polar_current,
)
from estimation.network.graphs import components
from estimation.network.topology import Topology, best_of_each


@dataclass(frozen=True)
class Observability:
    """An *observable island* is a set of nodes joined by branches whose flows are determined.

    Its angles are known if it has a phasor, or holds its electrical island's reference bus.
    Otherwise only their differences are.
    """

    used: Bools  # (pairs, 2): the slots that depend on nothing undetermined
    island: Ints  # each node's observable island
    known: Bools  # (nodes, 2): whether its angle and its magnitude are determined
    synchronised: Bools  # whether a phasor anchors a node's angle
    held: Bools  # (nodes, 2): the variables that a solver must leave alone
    observable_branch: Bools

    def equals(self, other: "Observability") -> bool:
        """Whether both determine the same voltages and flows."""
        return (
            np.array_equal(self.known, other.known)
            and np.array_equal(self.synchronised, other.synchronised)
            and np.array_equal(self.observable_branch, other.observable_branch)
        )


def find_observability(
    topology: Topology, layout: Layout, pattern: Pattern, magnitudes_given: bool = False
) -> Observability:
    """The observable islands, and the variables and slots that an estimate can use.

    `magnitudes_given` takes every voltage magnitude as known, as the DC model does.
    """
    used = np.isfinite(layout.sigma)
    quick = _spanned_by_flows(topology, layout, used)
    used, free = quick or _undetermined(topology, layout, pattern, used, magnitudes_given)

    first, second = topology.end_node
    magnitude_known = free[:, MAGNITUDE] == 0
    observable = magnitude_known[first] & magnitude_known[second] & topology.lines
    observable &= free[first, ANGLE] == free[second, ANGLE]
    island = topology.island_of_node
    if not observable[topology.lines].all():
        island = components(topology.node_count, first[observable], second[observable])
    synchronised = free[:, ANGLE] == 0
    is_reference = np.zeros(topology.node_count, bool)
    is_reference[topology.reference_node] = True
    anchor = best_of_each(island, is_reference)
    held = np.column_stack([np.zeros_like(synchronised), ~magnitude_known | magnitudes_given])
    held[anchor, ANGLE] = ~synchronised[anchor]
    angle_known = synchronised | (is_reference[anchor][island] & magnitude_known)
    known = np.column_stack([angle_known, magnitude_known])
    return Observability(used, island, known, synchronised, held, observable)


def determined_flows(topology: Topology, layout: Layout, pattern: Pattern) -> Bools:
    """The lines whose flows the meters determine, even where none gives the voltage level."""
    _, free = _undetermined(topology, layout, pattern, np.isfinite(layout.sigma), relative=True)
    first, second = topology.end_node
    return (free[first] == free[second]).all(axis=1) & topology.lines


def _spanned_by_flows(topology: Topology, layout: Layout, used: Bools) -> tuple[Bools, Ints] | None:
    """The answer without a factorisation, where P and Q flows and a magnitude cover each island."""
    pairs, island = layout.pairs, topology.island_of_node
    flows = (pairs.kind == POWER) & used[:, 0] & used[:, 1] & (np.diff(pairs.start) == 2)
    first = pairs.start[:-1][flows]
    spanned = components(len(island), pairs.node[first], pairs.node[first + 1])

    def islands_with(chosen: Bools) -> Bools:
        return np.bincount(island[pairs.own_node[chosen]], minlength=island.max() + 1) > 0

    synchronised = islands_with(layout.is_voltage & used[:, ANGLE])
    if (
        spanned.max() > island.max()
        or not islands_with(layout.is_voltage & used[:, MAGNITUDE]).all()
        or (islands_with(reads_current_phasor(pairs.kind, used)) & ~synchronised).any()
    ):
        return None
    return used, np.column_stack([~synchronised[island], np.zeros(len(island), np.int64)])


def _undetermined(
    topology: Topology,
    layout: Layout,
    pattern: Pattern,
    used: Bools,
    magnitudes_given: bool = False,
    relative: bool = False,
) -> tuple[Bools, Ints]:
    """The slots worth keeping, and a random change of state that none of them would notice.

    A measurement across an undetermined branch only fits that branch's unknown flow, so it is
    dropped, and the test repeated, until the rest depend on determined quantities alone. With
    `relative`, a power needs only the differences of its magnitudes, as it does of its angles.
    """
    pairs, term_pair = layout.pairs, layout.term_pair
    jacobian = generic_jacobian(topology, layout)
    gain = Gain(pattern, np.tile([False, magnitudes_given], (topology.node_count, 1)), MODULAR)
    random = np.random.default_rng(1)
    while True:
        gain.factorize(layout.weighted(jacobian, used))
        free = gain.null_vector(random.integers(1, PRIME, gain.held.shape))
        synchronised = reads_current_phasor(pairs.kind, used)
        frame = free[pairs.own_node] * [True, relative] * ~synchronised[:, None]
        loose = (free[pairs.node] != frame[term_pair]).any(axis=1)
        dropped = (np.bincount(term_pair, loose, len(used)) > 0) & ~layout.is_voltage
        if not used[dropped].any():
            return used, free
        used = used & ~dropped[:, None]


def generic_jacobian(topology: Topology, layout: Layout) -> Ints:
    """The generic model's Jacobian modulo `PRIME`, each row scaled at random.

    With du = d(magnitude) + j d(angle) and admittances c, a power's conjugate moves by
    sum(c du), and a current by sum(c V du) for random voltages V.
    """
    random = np.random.default_rng(0)
    branches, pairs, term_pair = topology.network.branches, layout.pairs, layout.term_pair
    conductance, susceptance = random.integers(1, PRIME, (2, len(branches)))
    series = conductance * (abs(branches.r) > abs(branches.x)) + 1j * susceptance * (
        branches.x != 0
    )
    series = np.array([series, series]) * topology.lines
    ends = replace(topology.ends, own=series, mutual=-series)
    no_shunts = np.zeros(len(topology.node_of_bus), complex)
    admittance = layout.rows(topology.site_matrix(ends, no_shunts)).data
    derivative = np.array([admittance.real, admittance.imag]).round().astype(np.int64) % PRIME

    kind = pairs.kind[term_pair]
    voltage = random.integers(1, PRIME, (2, topology.node_count))[:, pairs.node]
    derivative = np.where(reads_current(kind), _times(derivative, voltage), derivative)
    current = (
        np.array([np.bincount(term_pair, part) for part in derivative]).astype(np.int64) % PRIME
    )
    conjugate = np.array([current[0], -current[1] % PRIME])
    # Turned so that the channels are the magnitude and the angle, which may be lost one by one.
    derivative = np.where(
        reads_polar_current(kind), _times(derivative, conjugate[:, term_pair]), derivative
    )

    jacobian = np.column_stack(
        [-derivative[1] % PRIME, derivative[0], derivative[0], derivative[1]]
    )
    jacobian[kind == POLAR, :2] = 0
    jacobian[layout.is_voltage[term_pair]] = 1, 0, 0, 1
    weights = random.integers(1, PRIME, (len(pairs.kind), 2))
    return layout.weighted(jacobian, weights) % PRIME


def _times(a: Ints, b: Ints) -> Ints:
    """The product of complex numbers given as rows of real and imaginary parts, modulo `PRIME`."""
    return np.array([a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]]) % PRIME
