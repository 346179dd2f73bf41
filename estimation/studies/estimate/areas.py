"""The `estimate` study by the method `multi-area`, whose areas are the parts of the study."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from estimation.arrays import TEXT, largest
from estimation.diagnostics.breakers import WrongStatus, find_wrong_statuses, single_estimate
from estimation.estimators.details import estimate_in_detail
from estimation.estimators.multilevel.local import Outcome
from estimation.estimators.multilevel.multi_area import MultiArea
from estimation.estimators.result import Estimate, fit_of
from estimation.estimators.setup import Setup
from estimation.formats.archive import Arrays
from estimation.network.model import Network
from estimation.network.topology import wrapped
from estimation.studies.estimate.area_tables import AreaTables
from estimation.studies.kind import Parts, Progress, open_ended
from estimation.studies.report import Column, Report, Scalar, Table
from estimation.studies.tables.state import branch_columns
from estimation.wording import listed

# More areas than this share their parts, which would otherwise cost more than they compute.
_MAX_PARTS = 32


class AreaParts(Parts):
    """A part makes the local estimates of an area. `describe` gives any estimate's report."""

    def __init__(
        self, setup: Setup, method: MultiArea, describe: Callable[[Estimate, Progress], Report]
    ) -> None:
        self._setup, self._method, self._describe = setup, method, describe
        self._values = setup.model.measurements.values
        self.count = min(len(method.division.areas), _MAX_PARTS)

    def compute(self, number: int, progress: Progress) -> Arrays:
        chosen = [
            (index, local)
            for index, local in enumerate(self._method.locals)
            if local.subsystem.area % self.count == number
        ]
        arrays: Arrays = {}
        for done, (index, local) in enumerate(chosen):
            progress(done / len(chosen), f"Estimating {local.subsystem.name}")
            outcome = local.solve(self._values).to_arrays()
            arrays |= {f"{index} {name}": array for name, array in outcome.items()}
        return arrays

    def combine(self, results: Sequence[Arrays], progress: Progress) -> Report:
        fields: list[Arrays] = [{} for _ in self._method.locals]
        for arrays in results:
            for key, array in arrays.items():
                index, name = key.split()
                fields[int(index)][name] = array
        outcomes = [Outcome.from_arrays(arrays) for arrays in fields]
        progress(0.0, "Coordinating the areas")
        setup = replace(self._setup, method=self._method.given(outcomes))
        searching = open_ended(progress, 0.3, 0.6, "Looking for bad data")
        result = Estimate(estimate_in_detail(setup, self._values, searching))
        report = self._describe(result, progress)
        progress(1.0, "Comparing with a central estimate")
        areas = AreaTables(self._method, outcomes, result)
        summary = {**report.summary, **areas.summary(), **_distance_from_central(result)}
        if failed := areas.failed():
            summary |= _failure_verdict(failed, result)
        tables = areas.added_to(report.tables)
        network = setup.model.network
        if network.branches.is_link.any():
            wrong = find_wrong_statuses(result.before_removal)
            tables["breakers"] = _breaker_table(network, result, wrong)
            summary |= {"wrong_breakers": len(wrong), **_breaker_verdict(network, result, wrong)}
        return replace(report, summary=summary, tables=tables)


def _distance_from_central(result: Estimate) -> dict[str, Scalar]:
    """And a verdict, if too few rounds have spoilt a fit that the central estimate achieves."""
    central = single_estimate(fit_of(result).model.network, result)
    angles = wrapped(np.radians(result.va_deg - central.va_deg))
    verdict: dict[str, Scalar] = {}
    if central.chi_square_passed and result.objective > max(
        central.chi_square_limit, central.objective + 1
    ):
        verdict = {
            "outcome": "doubtful",
            "verdict": "The coordination stopped short: its state fits the measurements clearly "
            "worse than the central estimate does.",
            "next_step": "Use the coordination schur, and leave the rounds empty.",
        }
    return verdict | {
        "central_vm_difference_pu": largest(result.vm_pu - central.vm_pu),
        "central_va_difference_deg": largest(np.degrees(angles)),
        "central_objective": central.objective,
    }


def _failure_verdict(failed: list[str], result: Estimate) -> dict[str, Scalar]:
    if not result.plausible:
        return {}
    return {
        "outcome": "doubtful",
        "verdict": f"The estimate of {listed(failed)} failed, and the rest went on without it.",
        "next_step": "Check the readings there. The warnings say how it failed.",
    }


def _is_closed(network: Network) -> np.ndarray:
    return network.branches.from_closed & network.branches.to_closed


def _breaker_verdict(
    network: Network, result: Estimate, wrong: list[WrongStatus]
) -> dict[str, Scalar]:
    if not wrong:
        return {}
    branches, ids, closed = network.branches, network.buses.id, _is_closed(network)

    def claim(branch: int) -> str:
        ends = f"{ids[branches.from_bus[branch]]}-{ids[branches.to_bus[branch]]}"
        return f"breaker {branches.id[branch]} ({ends}) is {'open' if closed[branch] else 'closed'}"

    claims = [listed([claim(branch) for branch in one.branches], 4, "or") for one in wrong]
    return {
        "outcome": "doubtful" if fit_of(result).has_state else "none",
        "verdict": f"Contrary to the network file, the meters say that {listed(claims)}.",
        "next_step": "Correct the status and estimate again, before blaming any meter.",
    }


def _breaker_table(network: Network, result: Estimate, wrong: list[WrongStatus]) -> Table:
    finding = np.full(len(network.branches), "", TEXT)
    score, closed = np.full(len(finding), np.nan), _is_closed(network)
    for one in wrong:
        verb = "is" if len(one.branches) == 1 else "may be"
        finding[one.branches] = np.where(closed[one.branches], f"{verb} open", f"{verb} closed")
        score[one.branches] = one.score
    flow = result.flow_from_mva
    columns = [
        *branch_columns(network),
        Column("status", "In the file", np.where(closed, "closed", "open").astype(TEXT)),
        Column("p_mw", "P", flow.real, "MW", ",.3f"),
        Column("q_mvar", "Q", flow.imag, "Mvar", ",.3f"),
        Column("finding", "By the meters", finding),
        Column("score", "Score", score, style=",.1f"),
    ]
    switches = network.branches.is_link
    return Table("Breakers", [replace(c, values=c.values[switches]) for c in columns])
