"""Power-system state estimation.

The names in `__all__` are the public interface; every submodule is private. They are imported on
first use, so that a program which only prints its help does not wait for numpy and numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from estimation.errors import FailureReason, InputError, Problem
    from estimation.estimators.batch import Estimates
    from estimation.estimators.estimator import Estimator, estimate
    from estimation.estimators.result import Estimate
    from estimation.examples.catalogue import example_measurements, load_example
    from estimation.formats.measurements.templates import measurement_template, tag_map_template
    from estimation.formats.measurements.writer import write_measurements
    from estimation.formats.reading import read_measurements, read_network
    from estimation.formats.writing import write_network
    from estimation.measurements.measurement_set import MeasurementSet
    from estimation.measurements.plan import MeterPlan
    from estimation.measurements.simulation import simulate
    from estimation.network.model import Network
    from estimation.network.power_flow import PowerFlow, power_flow
    from estimation.studies.report import Report
    from estimation.studies.study import study

_HOMES = {
    "Estimate": "estimators.result",
    "Estimates": "estimators.batch",
    "Estimator": "estimators.estimator",
    "FailureReason": "errors",
    "InputError": "errors",
    "MeasurementSet": "measurements.measurement_set",
    "MeterPlan": "measurements.plan",
    "Network": "network.model",
    "PowerFlow": "network.power_flow",
    "Problem": "errors",
    "Report": "studies.report",
    "estimate": "estimators.estimator",
    "example_measurements": "examples.catalogue",
    "load_example": "examples.catalogue",
    "measurement_template": "formats.measurements.templates",
    "power_flow": "network.power_flow",
    "read_measurements": "formats.reading",
    "read_network": "formats.reading",
    "simulate": "measurements.simulation",
    "study": "studies.study",
    "tag_map_template": "formats.measurements.templates",
    "write_measurements": "formats.measurements.writer",
    "write_network": "formats.writing",
}

__all__ = [
    "Estimate",
    "Estimates",
    "Estimator",
    "FailureReason",
    "InputError",
    "MeasurementSet",
    "MeterPlan",
    "Network",
    "PowerFlow",
    "Problem",
    "Report",
    "estimate",
    "example_measurements",
    "load_example",
    "measurement_template",
    "power_flow",
    "read_measurements",
    "read_network",
    "simulate",
    "study",
    "tag_map_template",
    "write_measurements",
    "write_network",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
