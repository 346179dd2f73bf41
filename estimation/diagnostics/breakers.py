"""Breakers whose status in the network file the meters contradict."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.estimators.details import Details
from estimation.estimators.fit import solve
from estimation.estimators.methods.auto import Auto
from estimation.estimators.result import Estimate, fit_of
from estimation.estimators.setup import Setup
from estimation.measurements.breakers import BreakerModel
from estimation.measurements.measurement_set import types_of
from estimation.measurements.screening import Ignored
from estimation.network.loading import with_branch
from estimation.network.model import Network
from estimation.network.topology import Topology

_MAX_ERRORS, _MAX_TRIALS = 4, 24
# Two explanations are told apart only if their objectives differ by this much.
_MARGIN = 4.0


@dataclass(frozen=True)
class WrongStatus:
    """The status of one of `branches` is wrong. Changing it lowers the objective by `score`^2."""

    branches: Ints
    score: float


class _Attempt(NamedTuple):
    """`misfits` are by meter, in standard deviations. `unused` counts those without a say."""

    network: Network
    cost: float
    misfits: Floats
    unused: int


def single_estimate(network: Network, like: Estimate) -> Estimate:
    """From the readings that `like` has in its model, all at once and at breaker level."""
    model, options = (
        BreakerModel(network, fit_of(like).model.measurements),
        fit_of(like).setup.options,
    )
    method = Auto(model, options) if model.is_observable else None
    setup = Setup(model, options, method, model.measurements, [])
    return Estimate(Details(solve(setup, fit_of(like).values)))


def find_wrong_statuses(result: Estimate) -> list[WrongStatus]:
    """Try the other status of each breaker near a misfit, and keep the best change, repeatedly.

    A change must explain more than an error in any one meter would.
    """
    network, threshold = fit_of(result).model.network, result.residual_threshold
    if not network.branches.is_link.any():
        return []
    found: list[WrongStatus] = []
    current = _try(network, result)
    while len(found) < _MAX_ERRORS and (current.misfits > threshold).any():
        trials = {
            branch: trial
            for branch in _candidates(current, result, threshold).tolist()
            if (trial := _try(_switched(current.network, branch), result)).unused <= current.unused
        }
        best = min(trials.values(), key=lambda trial: trial.cost, default=current)
        if np.isfinite(current.cost):
            convincing = current.cost - best.cost > current.misfits.max() ** 2 + _MARGIN
        else:
            convincing = not (best.misfits > threshold).any()
        if not convincing:
            break
        tied = [branch for branch, trial in trials.items() if trial.cost < best.cost + _MARGIN]
        found.append(WrongStatus(np.sort(tied), float(np.sqrt(current.cost - best.cost))))
        current = best
    return found


def _try(network: Network, like: Estimate) -> _Attempt:
    """A meter at a place that is switched off should read zero, and counts as such."""
    estimate = single_estimate(network, like)
    meters, ignored = fit_of(estimate).measurements, fit_of(estimate).model.ignored
    off = np.isin(ignored, [Ignored.DEAD_BUS, Ignored.OPEN_BRANCH]) & (meters.sigmas > 0)
    unused = int(np.count_nonzero((ignored != Ignored.NO) & ~off))
    if not estimate.plausible:
        return _Attempt(network, np.inf, np.full(len(meters), np.inf), unused)
    off &= ~types_of(meters).is_angle
    misfits = np.nan_to_num(estimate.normalized_residuals)
    misfits[off] = abs(meters.values[off]) / meters.sigmas[off]
    return _Attempt(network, estimate.objective + np.sum(misfits[off] ** 2), misfits, unused)


def _candidates(trial: _Attempt, like: Estimate, threshold: float) -> Ints:
    """The switches at or next to the nodes with the largest misfits."""
    topology = Topology(trial.network)
    at_node = np.zeros(topology.node_count)
    np.maximum.at(
        at_node, topology.node_of_bus[fit_of(like).model.measurements.buses], trial.misfits
    )
    near, ends = at_node.copy(), topology.end_node[:, topology.lines]
    np.maximum.at(near, ends.ravel(), at_node[ends[::-1]].ravel())
    switches = np.flatnonzero(trial.network.branches.is_link)
    own, nearby = (size[topology.end_node[:, switches]].max(axis=0) for size in (at_node, near))
    order = np.lexsort((-own, -nearby))
    return switches[order[nearby[order] > threshold]][:_MAX_TRIALS]


def _switched(network: Network, branch: int) -> Network:
    closed = network.branches.from_closed[branch] and network.branches.to_closed[branch]
    return with_branch(network, branch, closed=not closed)
