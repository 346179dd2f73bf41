"""One module for each kind of study, named after it with "_" for "-".

A module has `figures(result)`, which yields `Figure`s, and `HEADLINES`, the summary keys to show
large. A kind without a module shows its summary's first numbers and any voltages that it found.
"""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from sestudio.reports.plots.figure import Figure, Result
from sestudio.reports.plots.state import state_figures

_MAX_HEADLINES = 6


def draw(kind: str, result: Result) -> list[Figure]:
    module = _module(kind)
    return list(module.figures(result) if module else state_figures(result))


def headlines(kind: str, keys: list[str]) -> list[str]:
    """Those of a summary's `keys` to show large."""
    module = _module(kind)
    return [key for key in (module.HEADLINES if module else keys) if key in keys][:_MAX_HEADLINES]


def _module(kind: str) -> ModuleType | None:
    name = f"{__name__}.{kind.replace('-', '_')}"
    return import_module(name) if find_spec(name) else None
