"""The first stage: a subsystem estimated from its own meters and those on its border."""

from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Self

import numpy as np
from numba.core.event import install_timer

from estimation.arrays import TEXT, Bools, Floats, Ints
from estimation.bad_data.search import ResidualTest, Search
from estimation.errors import FailureReason
from estimation.estimators.methods.auto import Auto
from estimation.estimators.methods.prefilter import Prefilter
from estimation.estimators.multilevel.division import Subsystem
from estimation.estimators.options import EstimatorOptions
from estimation.formats.archive import Arrays
from estimation.measurements.breakers import BreakerModel
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.screening import Ignored
from estimation.measurements.types import Quantity
from estimation.network.model import BusKind, Network
from estimation.solver.covariance import alarm_threshold
from estimation.solver.plausibility import Plausibility
from estimation.solver.residual_covariance import ResidualCovariance
from estimation.solver.solution import Failure, Iterate, Solution, SolverError
from estimation.wording import listed

# The coordination moves a local estimate by far more than this, and takes up what it leaves.
_ENOUGH = 1e-5


@dataclass(frozen=True)
class Outcome:
    """A local estimate. Nodes and rows are numbered as in the whole network.

    `status` is "converged", "partial", "unobservable" or "failed". Only the `nodes` that it
    determines are given. Each lies in a `frame`, an observable island whose angles start from one
    of its nodes, unless phasors `synchronise` it. `suspects` are rows that it can pin an error
    on, with their normalised residuals in `sizes`.
    """

    status: str
    failure: str
    iterations: int
    seconds: float
    nodes: Ints
    state: Floats
    frame: Ints
    synchronised: Bools
    suspects: Ints
    sizes: Floats

    def to_arrays(self) -> Arrays:
        return {
            name: np.array([value], TEXT if isinstance(value, str) else None)
            for name, value in vars(self).items()
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(**{name: a.item() if a.ndim == 1 else a[0] for name, a in arrays.items()})


class LocalEstimator:
    """A subsystem, with its tie lines and a copy of the nodes at their far ends.

    `rows` are the meters that it can see: those at its `own` nodes and, unless it has none or
    is a linear voltage level, the voltage and tie-line meters at the copies.
    """

    def __init__(
        self, whole: BreakerModel, subsystem: Subsystem, own: Bools, options: EstimatorOptions
    ) -> None:
        self.subsystem, self._whole = subsystem, whole
        self._options = options.model_copy(update={"tolerance": max(options.tolerance, _ENOUGH)})
        self._linear = subsystem.level == "voltage level"
        topology, meters = whole.topology.merged, whole.measurements
        ties = topology.lines & own[topology.end_node].any(axis=0)
        reach = own.copy()
        reach[topology.end_node[:, ties]] = True
        self._own_buses = own[topology.node_of_bus]
        branches = self._own_buses[topology.ends.bus].any(axis=0)
        branches |= topology.links & reach[topology.end_node[0]]
        buses = reach[topology.node_of_bus]
        buses[topology.ends.bus[:, branches]] = True
        self._buses, self._branches = np.flatnonzero(buses), np.flatnonzero(branches)

        in_use = whole.ignored == Ignored.NO
        seen = self._own_buses[meters.buses] & in_use
        if self._linear:
            seen &= (meters.quantities == Quantity.VM) | types_of(meters).is_power
        elif seen.any():
            seen |= types_of(meters).is_voltage & reach[topology.node_of_bus[meters.buses]]
            seen |= np.append(ties, False)[meters.branches]
        self.rows = np.flatnonzero(seen & in_use)
        self._network = self._extract()
        self._users = np.ones(len(self.rows))

    def _extract(self) -> Network:
        network, position = self._whole.network, self._buses.searchsorted
        branches, units = network.branches.take(self._branches), network.generators
        units = units.take(self._own_buses[units.bus])
        # Every row that it sees is alive, so each island needs a source, wherever the real one is.
        buses = network.buses.take(self._buses).replace(kind=BusKind.REFERENCE, va=0.0)
        return network.replace(
            buses=buses,
            branches=branches.replace(
                from_bus=position(branches.from_bus), to_bus=position(branches.to_bus)
            ),
            generators=units.replace(bus=position(units.bus)),
        )

    def _meters(self) -> MeasurementSet:
        meters = self._whole.measurements.take(self.rows)
        flows = meters.branches != NO_BRANCH
        return meters.replace(
            buses=self._buses.searchsorted(meters.buses),
            branches=np.where(flows, self._branches.searchsorted(meters.branches), NO_BRANCH),
            sigmas=meters.sigmas * np.sqrt(self._users),
        )

    def usable_rows(self) -> Ints:
        """Those of `rows` that depend on nothing which it cannot determine."""
        if not len(self.rows) or not self._model.is_observable:
            return self.rows[:0]
        return self.rows[self._model.ignored == Ignored.NO]

    def share(self, users: Ints) -> None:
        """Divide each row's weight by the number of subsystems that use it."""
        if (users[self.rows] > 1).any():
            self._users = np.maximum(users[self.rows], 1.0)
            del self._model

    @cached_property
    def _model(self) -> BreakerModel:
        return BreakerModel(self._network, self._meters())

    def solve(self, values: Floats) -> Outcome:
        """From the readings of the whole network, of which it looks at its `rows`."""
        none = np.empty(0, np.int64)
        if not len(self.usable_rows()):
            nothing = np.empty((0, 2)), none, none > 0, none, np.empty(0)
            return Outcome("unobservable", "", 0, 0.0, none, *nothing)
        model, values = self._model, values[self.rows]
        compiling: list[float] = []
        with install_timer("numba:compiler_lock", compiling.append):
            began = perf_counter()
            solution = self._estimate(model, values)
            seconds = perf_counter() - began
        fit = self._judge(model, values, solution)
        suspects, sizes, curable = self._bad_data(fit, values)
        failure = "" if fit.is_sound or curable else self._failure(solution, suspects)
        known = model.observability.known[:, MAGNITUDE] & fit.is_sound
        known &= ~np.isnan(solution.state[:, MAGNITUDE]) & (self._whole_nodes >= 0)
        own = model.topology.node_of_bus[(self._own_buses & self._whole.live)[self._buses]]
        whole = known[own].all() and not model.blind_lines[self._is_inner].any()
        return Outcome(
            "failed" if failure else "converged" if whole else "partial",
            failure,
            solution.iterations,
            seconds - sum(compiling),
            self._whole_nodes[known],
            solution.state[known],
            model.observability.island[known],
            model.observability.synchronised[known],
            self.rows[suspects],
            sizes,
        )

    @cached_property
    def _is_inner(self) -> Bools:
        near, far = self._own_buses[self._whole.topology.ends.bus[:, self._branches]]
        return near & far

    @cached_property
    def _whole_nodes(self) -> Ints:
        """Each of its nodes in the whole network; -1 for a switch's that only it has."""
        whole, local = self._whole.topology, self._model.topology
        nodes = np.empty(local.node_count, np.int64)
        nodes[local.node_of_bus] = whole.node_of_bus[self._buses]
        breakers = self._branches[local.breakers]
        nodes[local.end_node[1, local.breakers]] = np.where(
            whole.lines[breakers], whole.end_node[1, breakers], -1
        )
        return nodes

    def _estimate(self, model: BreakerModel, values: Floats) -> Solution:
        readings = model.layout.readings_by_slot(values)
        if self._linear:
            return _linear_estimate(model, readings, self._options.tolerance)
        return Auto(model, self._options).solve(readings)

    def _judge(self, model: BreakerModel, values: Floats, solution: Solution) -> ResidualTest:
        if solution.failure:
            threshold = self._options.residual_threshold or alarm_threshold(values)
            return ResidualTest(model, None, False, np.full(len(values), np.nan), threshold, None)
        state = np.where(np.isnan(solution.state), model.flat_state(), solution.state)
        normalized = ResidualCovariance(model, values, state).normalized_residuals()
        threshold = self._options.residual_threshold or alarm_threshold(normalized)
        plausible = not Plausibility(model).objections(state)
        return ResidualTest(model, state, plausible, normalized, threshold, None)

    def _bad_data(self, fit: ResidualTest, values: Floats) -> tuple[Ints, Floats, bool]:
        """The rows that it can blame, their sizes, and whether it can go on without them."""

        def prepare(meters: MeasurementSet) -> BreakerModel:
            return BreakerModel(self._network, meters)

        def refit(rows: Bools) -> ResidualTest | None:
            model = prepare(fit.model.measurements.replace(values=np.where(rows, np.nan, values)))
            if not model.observability.equals(fit.model.observability):
                return None
            return self._judge(model, values, self._estimate(model, values))

        found = Search(fit, values, refit, prepare).run()
        suspects = [suspect for suspect in found.suspects if suspect.removable]
        curable = self._options.bad_data == "remove" and found.cleared.any()
        return (
            np.array([suspect.row for suspect in suspects], np.int64),
            np.array([suspect.size for suspect in suspects], float),
            bool(curable and suspects and len(suspects) == len(found.suspects)),
        )

    def _failure(self, solution: Solution, suspects: Ints) -> str:
        cause = "Its best fit is not a state that a power system can be in."
        if solution.failure:
            cause = solution.failure.sentence
        if len(suspects):
            ids = listed(self._model.measurements.ids[suspects])
            cause += f" The fault seems to lie in {ids}, which bad_data=remove would leave out."
        return cause


def _linear_estimate(model: BreakerModel, readings: Floats, tolerance: float) -> Solution:
    """One voltage level, in one linear solve. Nodes that this leaves open are NaN.

    All its meters are at one node k, so they are linear in |V_k|^2 and in V_k conj(V_j) for each
    line and switch j: that is, in the flows. Each V_j follows from its product.
    """
    prefilter, state = Prefilter(model, tolerance), np.full(model.held.shape, np.nan)
    try:
        variables, objective = prefilter(readings)
    except SolverError as error:
        return Solution(state, failure=error.failure)
    node, count = model.pairs.own_node[0], len(state)
    if not variables[node, 1] > 0:
        failure = Failure(FailureReason.GROSS_ERRORS, "Its meters give no positive voltage.")
        return Solution(state, failure=failure)
    state[node] = 0, np.sqrt(variables[node, 1])
    (lower, higher), known = prefilter.ends, prefilter.known[count:]
    product = variables[count:, 1] + 1j * variables[count:, 0] * np.where(lower == node, -1, 1)
    far = (lower + higher - node)[known]
    state[far, ANGLE] = np.angle(product[known])
    state[far, MAGNITUDE] = abs(product[known]) / state[node, MAGNITUDE]
    return Solution(state, [Iterate(state, objective, "linear", 0.0, 1.0)])
