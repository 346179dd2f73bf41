"""The lines that the `line-stress` study loads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimation.network.bridges import bridges
from estimation.network.model import Network
from estimation.network.power_flow import PowerFlow
from estimation.network.topology import Topology
from estimation.studies.simulation.options import refuse


class Line(NamedTuple):
    """Positions: power is made at the bus `source` and taken at `sink`."""

    branch: int
    source: int
    sink: int
    base_flow_mw: float


def stressed_lines(network: Network, truth: PowerFlow, ids: Sequence[int]) -> list[Line]:
    """Those with these ids or, without any, the busiest from a generator to a load."""
    topology, generating = Topology(network), network.has_generator()
    ends, flow = topology.ends.bus, truth.flow_from_mva.real
    live, splitting = topology.lines & ~np.isnan(flow), bridges(topology)

    def line(branch: int) -> Line:
        """From the end with a generator, or else the way that the power already flows."""
        first, second = ends[:, branch].tolist()
        forward = generating[first] if generating[first] != generating[second] else flow[branch] > 0
        source, sink = (first, second) if forward else (second, first)
        return Line(branch, source, sink, float(abs(flow[branch])))

    if not ids:
        loaded = (network.buses.p_load > 0) & ~generating
        feeds = (generating[ends] & loaded[ends[::-1]]).any(axis=0)
        for branch in np.lexsort((-abs(flow), ~feeds)).tolist():
            if live[branch] and not splitting[branch]:
                return [line(branch)]
        refuse("branches", "the network is radial, so omitting any line would split it")
    for name in ids:
        if (branch := network.branch_position.get(name)) is None:
            refuse("branches", f"the network has no branch {name}")
        if not live[branch]:
            refuse("branches", f"branch {name} is not a live line or transformer")
        if splitting[branch]:
            refuse("branches", f"omitting branch {name} would split the network")
    return [line(network.branch_position[name]) for name in ids]
