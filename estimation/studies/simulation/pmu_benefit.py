"""The `pmu-benefit` study.

After Kumar, "Effect of Phasor Measurement Unit (PMU) on the Network Estimated Variables",
chapter 5.
"""

from collections.abc import Sequence
from functools import cached_property
from math import ceil
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from estimation.arrays import Ints
from estimation.errors import InputError, Problem
from estimation.formats.archive import Arrays
from estimation.measurements.simulation import meterable_buses, read_meters, true_state
from estimation.network.topology import Topology
from estimation.options import Options, option
from estimation.studies.kind import Case, Parts, Preset, Progress, StudyKind
from estimation.studies.meaning import (
    TableMeaning,
)
from estimation.studies.report import Report
from estimation.studies.simulation import meters
from estimation.studies.simulation.options import DISTINCT, MeterOptions, refuse, seed_option
from estimation.studies.simulation.outcomes import as_arrays, joined
from estimation.studies.simulation.pmu_benefit_report import report
from estimation.studies.simulation.precision import Precision
from estimation.studies.tables.state import UNCERTAIN_VOLTAGES
from estimation.wording import counted, named

MAX_ROWS = 2_000_000
# A part takes about a second: this many buses, counting a fixed cost for each stage.
_PART_BUSES, _FIXED_BUSES = 30_000, 200


class _Additions(Options):
    count: Literal["enough", "all"] | Annotated[int, Field(ge=1)] = option(
        "enough",
        "PMUs to add",
        "Give a number of PMUs, or one of these words. enough: PMUs are added until they observe "
        "every bus. all: Every bus gets a PMU.",
        when={"buses": [""]},
    )
    order: Literal["coverage", "file", "random"] = option(
        "coverage",
        "Order",
        "coverage: Each PMU goes to the bus where it observes the most buses that no PMU observes "
        "yet. file: The order is that of the network file. random: The order is random.",
        when={"buses": [""]},
    )
    buses: Annotated[list[int], DISTINCT] = option(
        [],
        "Buses",
        "Give the ids of the buses that get a PMU, in the order in which they get it. This "
        "replaces the two options above.",
    )
    pmu_currents: bool = option(
        True,
        "Added PMUs read currents",
        "An added PMU also measures the branch currents at its bus. Otherwise it measures only "
        "the voltage phasor.",
    )
    seed: int = seed_option(when={"order": ["random"], "buses": [""]})


class PmuBenefitOptions(MeterOptions, _Additions):
    """The fields of the last base come first."""


class PmuBenefit(Parts):
    """Stage k has the first k PMUs of `order` beside the meters, and the last has them alone."""

    def __init__(self, case: Case, options: PmuBenefitOptions, _: Progress | None = None) -> None:
        self._case, self._options, network = case, options, case.network
        self._truth = truth = true_state(network)
        most = MAX_ROWS // (len(network.buses) + len(network.branches)) - 2
        self.order = _pmu_order(Topology(network), options, most + 1)
        if len(self.order) > most:
            cause = f"on a network of this size it can add {counted(most, 'PMU')} at most"
            raise InputError(Problem("study", f"{cause}; ask for fewer"))
        self._own = read_meters(network, meters.own_meters(case, options), truth)
        added = meters.pmu_meters(network, self.order, options, currents=options.pmu_currents)
        self._added = read_meters(network, added, truth)
        self._stages = range(len(self.order) + 2)
        self._each = max(_PART_BUSES // (len(network.buses) + _FIXED_BUSES), 1)
        self.count = ceil(len(self._stages) / self._each)

    @cached_property
    def _precision(self) -> Precision:
        return Precision(self._case.network, self._truth)

    def compute(self, number: int, progress: Progress) -> Arrays:
        stages, rows = self._stages[number * self._each : (number + 1) * self._each], []
        for done, stage in enumerate(stages):
            progress(done / len(stages), f"Adding {counted(len(self.order), 'PMU')} one by one")
            exact = self._added.take(np.isin(self._added.buses, self.order[:stage]))
            if stage <= len(self.order):
                exact = self._own.extend(exact)
            rows.append(self._precision.of(exact)._asdict())
        return as_arrays(rows)

    def combine(self, results: Sequence[Arrays], progress: Progress) -> Report:
        warnings = meters.meter_warnings(self._case, self._options)
        return report(self._case.network, self.order, joined(results), warnings)


def _pmu_order(topology: Topology, options: PmuBenefitOptions, most: int) -> Ints:
    """The positions of the buses that get a PMU. The search stops at `most`."""
    network, usable = topology.network, meterable_buses(topology)
    if options.buses:
        position = network.bus_position
        if bad := [bus for bus in options.buses if not (bus in position and usable[position[bus]])]:
            refuse("buses", f"the network has no supplied {named('bus', bad)}")
        return np.array([position[bus] for bus in options.buses])
    left = np.flatnonzero(usable)
    count = options.count if isinstance(options.count, int) else len(left)
    if count > len(left):
        refuse("count", f"the network has only {counted(len(left), 'supplied bus')}")
    if options.order == "random":
        left = np.random.default_rng(options.seed).permutation(left)
    sees, order = _sights(topology, options.pmu_currents), list[int]()
    unseen = (sees[left].sum(axis=0) > 0).astype(float)
    while len(order) < min(count, most) and (options.count != "enough" or unseen.any()):
        # Once every node is seen, the best connected buses go first.
        gains = sees @ (unseen if unseen.any() else 1 - unseen)
        best = int(np.argmax(gains[left])) if options.order == "coverage" else 0
        order.append(int(left[best]))
        unseen[sees[[left[best]]].indices] = 0
        left = np.delete(left, best)
    return np.array(order)


def _sights(topology: Topology, currents: bool) -> sparse.csr_array:
    """(buses, nodes): 1 where a PMU at the bus gives the node's voltage."""
    lines, buses = topology.lines & currents, np.arange(len(topology.node_of_bus))
    bus = np.concatenate([buses, topology.ends.bus[:, lines].ravel()])
    node = np.concatenate([topology.node_of_bus, topology.end_node[::-1, lines].ravel()])
    return sparse.csr_array((np.ones(len(bus)), (bus, node))).sign()


def check(case: Case, options: PmuBenefitOptions) -> None:
    PmuBenefit(case, options)


_TABLES = {
    "averages": TableMeaning(keys=("stage",)),
    "buses": TableMeaning(
        keys=("stage", "bus"),
        rankings=(UNCERTAIN_VOLTAGES,),
        at_bus=("stage", "vm_std_pu", "va_std_deg"),
    ),
    "branches": TableMeaning(keys=("stage", "branch")),
}

KIND = StudyKind(
    name="pmu-benefit",
    title="PMU benefit",
    description="How much each added PMU sharpens the voltages, currents and flows.",
    options=PmuBenefitOptions,
    measurements="optional",
    run=PmuBenefit,
    check=check,
    presets={
        "one-voltage": Preset(
            "One voltage meter",
            "As in Kumar's cases, where the first PMU matters most.",
            {"voltages": "reference"},
        ),
        "every-bus": Preset("Every bus", "Until each bus has a PMU.", {"count": "all"}),
    },
    tables=_TABLES,
)
