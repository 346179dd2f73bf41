"""The public names of the Python interface: attributes of objects, and parameters of calls.

Attributes are read from real objects, since a class does not show those that `__init__` sets. An
object of a private class is named by the way to it, such as `Estimate.trace[]`, so that the class
may be renamed or moved.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import EnumType
from typing import Any

import numpy as np

import estimation as se

Subjects = Iterator[tuple[str, Iterable[str]]]

# Only the engine makes these, so their constructors are private.
RESULTS = {"Estimate", "Estimates", "PowerFlow", "Report"}
# Attributes that the studio's other packages need, and that the manual says are not public.
INTERNAL = {"Report.tables[]": {"meaning"}}
# The special methods that a script relies on when it writes `len(table)` or `table["vm_pu"]`.
PROTOCOLS = {"__contains__", "__getitem__", "__iter__", "__len__"}


def python_surface() -> Subjects:
    """Each function, class and method, with its parameters or attributes."""
    samples = _samples()
    for name in se.__all__:
        public = getattr(se, name)
        if isinstance(public, EnumType):
            yield f"members of {name}", [f"{m.name}={m.value}" for m in list[Any](public)]
            continue
        if name not in RESULTS and public is not se.MeterPlan:  # its fields are listed apart
            yield f"parameters of {name}", parameters(public)
        if isinstance(public, type):
            yield from described(name, samples[name])


def _samples() -> dict[str, object]:
    """One object of each public class, in which no list is empty that could hold objects."""
    network = se.load_example("ieee14")
    measurements = se.simulate(network, seed=1)
    estimator = se.Estimator(network, measurements)
    problem = se.Problem("bus 1", "is an example")
    return {
        "Estimate": estimator.solve(),
        "Estimates": estimator.solve_many(np.array([measurements.values])),
        "Estimator": estimator,
        "InputError": se.InputError(problem),
        "MeasurementSet": measurements,
        "MeterPlan": se.MeterPlan(),
        "Network": network,
        "PowerFlow": se.power_flow(network),
        "Problem": problem,
        "Report": se.study("estimate", network, measurements),
    }


def described(route: str, sample: object, passed: tuple[type, ...] = ()) -> Subjects:
    """The object's attributes, its methods' parameters, and the same of what it hands out."""
    names = _attributes(sample) - INTERNAL.get(route, set())
    yield f"attributes of {route}", names
    passed = (*passed, type(sample))
    for name in sorted(names - PROTOCOLS):
        value, further = getattr(sample, name), f"{route}.{name}"
        if inspect.isroutine(value):
            yield f"parameters of {further}", parameters(value)
            continue
        if isinstance(value, Mapping):
            value = list(value.values())
        if isinstance(value, list | tuple) and value and not _is_ours(type(value)):
            value, further = value[-1], f"{further}[]"
        kind = type(value)
        if _is_ours(kind) and kind.__name__ not in se.__all__ and kind not in passed:
            yield from described(further, value, passed)


def parameters(function: Callable[..., Any]) -> Iterator[str]:
    """`2=name` may come second, `name` may be named, and `[name]` may be left out."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        if parameter.kind is parameter.VAR_POSITIONAL:
            yield "*"
        elif parameter.kind is parameter.VAR_KEYWORD:
            yield "**"
        else:
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{place}={parameter.name}"
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                yield parameter.name
            if parameter.default is not parameter.empty:
                yield f"[{parameter.name}]"


def _attributes(sample: object) -> set[str]:
    """Without those that come from other libraries' base classes."""
    names = set(getattr(sample, "__dict__", ()))
    names.update(*(vars(kind) for kind in type(sample).__mro__ if _is_ours(kind)))
    names -= {"model_config"}  # pydantic's, though it is set on each model
    return {name for name in names if name in PROTOCOLS or not name.startswith("_")}


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == se.__name__
