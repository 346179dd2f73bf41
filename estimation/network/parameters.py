"""A network's electrical parameters as one vector, and how its admittances depend on them."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from estimation.arrays import Bools, Columns, Complexes, Floats, Ints, column
from estimation.network.admittance import Ends
from estimation.network.model import Network


class Kind(IntEnum):
    """The lower-case name is the `parameter` of a report.

    `B` is a branch's whole charging susceptance, and `SHUNT` a bus's susceptance.
    """

    R = 0
    X = 1
    B = 2
    TAP = 3
    SHUNT = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameters(Columns):
    """`element` is the position of each parameter's branch, or of a shunt's bus."""

    kind: Ints = column(np.int64)
    element: Ints = column(np.int64)

    @classmethod
    def of(cls, network: Network) -> Self:
        """Each reactance, each transformer's tap, and each r, b and shunt that is not zero."""
        branches = network.branches
        present = [values != 0 for values in _by_kind(network)]
        present[Kind.X] = np.ones(len(branches), bool)
        present[Kind.TAP] = _is_transformer(network)
        for chosen in present[: Kind.SHUNT]:
            chosen &= ~branches.is_link
        elements = [np.flatnonzero(chosen) for chosen in present]
        kinds = np.repeat(list(Kind), [len(chosen) for chosen in elements])
        return cls(kind=kinds, element=np.concatenate(elements))

    @property
    def on_branch(self) -> Bools:
        return self.kind != Kind.SHUNT

    def values(self, network: Network) -> Floats:
        return np.concatenate(_by_kind(network))[self._position(network)]

    def applied(self, network: Network, values: Floats) -> Network:
        """The network with these parameters set to `values`."""
        branches, every = network.branches, np.concatenate(_by_kind(network))
        every[self._position(network)] = values
        r, x, b, tap, shunt = np.split(every, len(branches) * np.arange(1, len(Kind)))
        added = (b - (branches.b_from + branches.b_to)) * _charging_shares(network)
        charging = {"b_from": branches.b_from + added[0], "b_to": branches.b_to + added[1]}
        return network.replace(
            branches=branches.replace(r=r, x=x, tap=tap, **charging),
            buses=network.buses.replace(b_shunt=shunt),
        )

    def admittance_derivatives(self, network: Network, ends: Ends) -> Ends:
        """The derivatives of `branch_ends`, with a column for each parameter.

        A shunt is set out as a branch from its bus to itself that is open at the far end.
        """
        count, on_branch = len(self), self.on_branch
        branch, kind = self.element[on_branch], self.kind[on_branch]
        bus, closed = np.array([self.element] * 2), np.tile([[True], [False]], count)
        own, mutual = 1j * closed, np.zeros((2, count), complex)
        bus[:, on_branch], closed[:, on_branch] = ends.bus[:, branch], ends.closed[:, branch]
        own_derivatives, mutual_derivatives = _branch_derivatives(network, ends)
        own[:, on_branch] = own_derivatives[kind, :, branch].T
        mutual[:, on_branch] = mutual_derivatives[kind, :, branch].T
        return Ends(bus, closed, own, mutual)

    def first_order(self, network: Network, ends: Ends, change: Floats) -> tuple[Ends, Complexes]:
        """The branch ends and the bus shunts, to first order after `change` in the parameters."""
        derivatives, on_branch = self.admittance_derivatives(network, ends), self.on_branch
        own, mutual = ends.own.copy(), ends.mutual.copy()
        np.add.at(own.T, self.element[on_branch], (derivatives.own * change).T[on_branch])
        np.add.at(mutual.T, self.element[on_branch], (derivatives.mutual * change).T[on_branch])
        shunt = network.buses.g_shunt + 1j * network.buses.b_shunt
        shunt[self.element[~on_branch]] += 1j * change[~on_branch]
        return replace(ends, own=own, mutual=mutual), shunt

    def _position(self, network: Network) -> Ints:
        return self.kind * len(network.branches) + self.element


def _by_kind(network: Network) -> list[Floats]:
    branches = network.branches
    charging = branches.b_from + branches.b_to
    return [branches.r, branches.x, charging, branches.tap, network.buses.b_shunt]


def _is_transformer(network: Network) -> Bools:
    """Without base voltages, one at its nominal ratio is known only by being nearly a reactance."""
    branches, base_kv = network.branches, network.buses.base_kv
    step = abs(base_kv[branches.from_bus] - base_kv[branches.to_bus])
    bare = (branches.b_from + branches.b_to <= 0) & (abs(branches.r) < 0.1 * branches.x)
    return (branches.tap != 1) | (branches.shift != 0) | np.where(np.isnan(step), bare, step > 0)


def _charging_shares(network: Network) -> Floats:
    """(2, branches): how a change of b divides between the ends, which is as b itself does."""
    ends = np.array([network.branches.b_from, network.branches.b_to])
    total = ends.sum(axis=0)
    return np.divide(ends, total, out=np.full(ends.shape, 0.5), where=total != 0)


def _branch_derivatives(network: Network, ends: Ends) -> tuple[Complexes, Complexes]:
    """Of `own` and of `mutual`, by r, x, b and tap: (4, 2, branches) each.

    With impedance z, the series admittance 1 / z has the derivative -1 / z^2. Behind an open far
    end with shunt s the admittance is s / (1 + z s).
    """
    branches = network.branches
    through = ends.closed.all(axis=0)
    impedance = branches.r + 1j * branches.x
    series = np.divide(1, impedance, out=np.zeros_like(impedance), where=impedance != 0)
    far_shunt = np.array(
        [branches.g_to + 1j * branches.b_to, branches.g_from + 1j * branches.b_from]
    )
    divider = np.where(through, 0, 1 / (1 + impedance * far_shunt))
    ratio = np.array([1 / branches.tap**2, np.ones(len(branches))]) * ends.closed
    shares = _charging_shares(network)

    by_impedance = -ratio * (through * series**2 + (far_shunt * divider) ** 2)
    by_charging = 1j * ratio * (shares + shares[::-1] * divider**2)
    by_tap = np.array([[-2], [0]]) * ends.own / branches.tap
    mutual = ends.mutual
    return (
        np.array([by_impedance, 1j * by_impedance, by_charging, by_tap]),
        np.array([-mutual * series, -1j * mutual * series, 0 * mutual, -mutual / branches.tap]),
    )
