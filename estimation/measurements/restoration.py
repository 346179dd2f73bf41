"""Observability restoration: the fewest candidate meters that determine as much as all of them.

The gain matrix of the existing measurements is factorised in the generic model of `observability`.
Each candidate's Jacobian row h is then tried in turn, and kept if rank([H; h]) > rank(H). The
problem is that of Gou and Abur, "An Improved Measurement Placement Algorithm for Network
Observability".
"""

import numpy as np

from estimation.arrays import Bools
from estimation.linalg.arithmetic import MODULAR
from estimation.linalg.basis import extend_basis
from estimation.linalg.gain import Gain
from estimation.linalg.pattern import analyse
from estimation.measurements.layout import NO_SLOT, Layout
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.observability import generic_jacobian
from estimation.measurements.screening import live_buses, screen, sites
from estimation.network.topology import Topology


def needed_candidates(
    topology: Topology, measurements: MeasurementSet, candidates: MeasurementSet
) -> Bools:
    """The candidates that raise the rank, given the measurements and the candidates before them.

    Every choice of independent rows that reaches the full rank has the same size. The order of the
    candidates therefore decides which are chosen, but not how many.
    """
    together = measurements.extend(candidates)
    site = sites(topology, together)
    ignored = screen(topology, together, site, live_buses(topology, measurements))
    layout = Layout(topology, together, site, ignored)
    slot = layout.slot[len(measurements) :]
    # The meters of a switch sum share a slot, and count only together.
    offered = slot[np.sort(np.unique(slot, return_index=True)[1])]
    offered = offered[offered != NO_SLOT]
    given = np.isfinite(layout.sigma)
    given.flat[offered] = False

    pattern = analyse(topology.node_count, layout.pairs.start, layout.pairs.node)
    jacobian = generic_jacobian(topology, layout)
    gain = Gain(pattern, np.zeros((topology.node_count, 2), bool), MODULAR)
    gain.factorize(layout.weighted(jacobian, given))
    raises_rank = extend_basis(pattern, gain.blocks, gain.inverses, jacobian, offered)
    return np.isin(slot, offered[raises_rank])
