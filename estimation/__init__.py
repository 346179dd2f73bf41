"""Power-system state estimation.

The names in `__all__` are the public interface; every submodule is private. They are imported on
first use, so that a program which only prints its help does not wait for numpy and numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from estimation.errors import InputError, Problem
    from estimation.formats.examples import load_example
    from estimation.formats.measurement_writer import write_measurements
    from estimation.formats.reading import read_measurements, read_network
    from estimation.measurements.measurement_set import MeasurementSet
    from estimation.network.model import Network

_HOMES = {
    "InputError": "errors",
    "MeasurementSet": "measurements.measurement_set",
    "Network": "network.model",
    "Problem": "errors",
    "load_example": "formats.examples",
    "read_measurements": "formats.reading",
    "read_network": "formats.reading",
    "write_measurements": "formats.measurement_writer",
}

__all__ = [
    "InputError",
    "MeasurementSet",
    "Network",
    "Problem",
    "load_example",
    "read_measurements",
    "read_network",
    "write_measurements",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
