"""The admittances that give each branch's end currents from its end voltages."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Complexes, Ints
from estimation.network.model import Network


@dataclass(frozen=True)
class Ends:
    """Both ends of every branch, as arrays of shape (2, branches) with the from ends first.

    The current that leaves `bus` into the branch is `own * V[bus] + mutual * V[other end]`. For
    a closed link that is only its shunt's share: the voltages do not determine the rest.
    """

    bus: Ints
    closed: Bools
    own: Complexes
    mutual: Complexes


def branch_ends(network: Network) -> Ends:
    """The admittances of each branch's pi model, with an ideal transformer at its from end.

    With the series admittance y, the end shunts s_f and s_t, and the complex ratio t:

        I_f = (y + s_f) / |t|^2 V_f - y / conj(t) V_t
        I_t = (y + s_t) V_t - y / t V_f

    An end is open if its switch is open, or if its bus is out of service. The other end then has
    its own shunt in parallel with the series impedance and the far shunt. The model is that of
    Zimmerman, Murillo-Sánchez and Thomas, "MATPOWER: Steady-State Operations, Planning, and
    Analysis Tools for Power Systems Research and Education".
    """
    branches = network.branches
    bus = np.array([branches.from_bus, branches.to_bus])
    closed = np.array([branches.from_closed, branches.to_closed]) & network.buses.in_service[bus]
    through = closed[0] & closed[1]
    impedance = branches.r + 1j * branches.x
    series = np.divide(1, impedance, out=np.zeros_like(impedance), where=through & (impedance != 0))
    shunt = np.array([branches.g_from + 1j * branches.b_from, branches.g_to + 1j * branches.b_to])

    own = shunt + series
    far_shunt = shunt[::-1, ~through]
    own[:, ~through] += far_shunt / (1 + impedance[~through] * far_shunt)
    own[0] /= branches.tap**2
    own[~closed] = 0
    turn = np.exp(1j * branches.shift)
    mutual = -series / branches.tap * np.array([turn, turn.conj()])
    return Ends(bus, closed, own, mutual)
