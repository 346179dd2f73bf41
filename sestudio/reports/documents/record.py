"""A finished study, whether it was stored or has just run on the command line."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from estimation import Network
from estimation.studies.registry import KINDS
from estimation.studies.report import Report
from estimation.wording import counted
from sestudio.presentation.summaries import Fact, further_warnings


@dataclass(frozen=True)
class Record:
    """`options` holds every option, defaults included. `inputs` says what was studied."""

    title: str
    report: Report
    options: Mapping[str, Any]
    inputs: list[Fact]
    has_measurements: bool
    engine_version: str
    finished_at: datetime

    @property
    def kind_title(self) -> str:
        kind = self.report.kind
        return KINDS[kind].title if kind in KINDS else kind

    @property
    def warnings(self) -> list[str]:
        return further_warnings(self.report.summary, self.report.warnings)

    @property
    def finished(self) -> str:
        return f"{self.finished_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"

    @property
    def provenance(self) -> list[Fact]:
        return [
            Fact("Kind of study", self.kind_title),
            *self.inputs,
            Fact("Finished", self.finished),
            Fact("Engine version", self.engine_version),
        ]


def network_facts(name: str, network: Network, credit: str) -> list[Fact]:
    size = f"{counted(len(network.buses), 'bus')}, {counted(len(network.branches), 'branch')}"
    return [Fact("Network", f"{name} ({size})"), *([Fact("Source", credit)] if credit else [])]


def measurement_fact(name: str, count: int) -> Fact:
    return Fact("Measurements", f"{name} ({counted(count, 'reading')})")
