"""What defines a kind of study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from estimation.measurements.measurement_set import MeasurementSet
from estimation.network.model import Network
from estimation.options import Options
from estimation.studies.report import Report

# Called with the share done (0 to 1) and what is happening. It may raise, to stop the study.
Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Case:
    network: Network
    measurements: MeasurementSet | None = None


@dataclass(frozen=True)
class StudyKind:
    """`run` takes a case, an instance of `options` and a progress callback."""

    name: str
    title: str
    description: str
    options: type[Options]
    measurements: Literal["required", "optional", "unused"]
    run: Callable[[Case, Any, Progress], Report]
