"""The bundled example networks.

Most are a file of CSV sections that hold the columns of `Network`, in per unit and radians.
`scripts/make_examples.py` writes them from the case files of MATPOWER.
"""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from estimation.arrays import Columns
from estimation.errors import InputError, Problem
from estimation.examples import multilevel
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.simulation import read_meters, simulate, with_errors
from estimation.network.model import Branches, Buses, Generators, Network
from estimation.network.power_flow import power_flow


@dataclass(frozen=True)
class Example:
    """`matpower_case` names the file that the numbers come from, and is accepted as an alias.

    An example without one is `built` from others, or from nothing, and has `meters` of its own.
    """

    name: str
    title: str
    credit: str
    bus_count: int
    matpower_case: str = ""
    built: Callable[[Callable[[str], Network]], Network] | None = None
    meters: Callable[[Network], MeasurementSet] | None = None


def _example(name: str, case: str, bus_count: int, title: str, origin: str) -> Example:
    return Example(name, title, f"{origin} Numbers from MATPOWER's {case}.", bus_count, case)


def _ieee(size: int, case: str) -> Example:
    origin = "Power Systems Test Case Archive, University of Washington."
    return _example(f"ieee{size}", case, size, f"IEEE {size}-bus", origin)


EXAMPLES: dict[str, Example] = {
    example.name: example
    for example in (
        _example(
            "ww6",
            "case6ww",
            6,
            "Wood and Wollenberg 6-bus",
            "A. J. Wood and B. F. Wollenberg, Power Generation, Operation, and Control, "
            "2nd edition, 1996.",
        ),
        _example(
            "wscc9",
            "case9",
            9,
            "WSCC 9-bus",
            "J. H. Chow (editor), Time-Scale Modeling of Dynamic Networks with Applications to "
            "Power Systems, 1982.",
        ),
        _ieee(14, "case14"),
        _ieee(30, "case_ieee30"),
        _example(
            "ieee39",
            "case39",
            39,
            "IEEE 39-bus (New England)",
            "G. W. Bills and others, On-Line Stability Analysis Study, 1970.",
        ),
        _ieee(57, "case57"),
        _ieee(118, "case118"),
        _ieee(300, "case300"),
        _example(
            "feeder33",
            "case33bw",
            33,
            "33-bus feeder",
            "M. E. Baran and F. F. Wu, Network reconfiguration in distribution systems for loss "
            "reduction and load balancing, 1989.",
        ),
        _example(
            "feeder69",
            "case69",
            69,
            "69-bus feeder",
            "M. E. Baran and F. F. Wu, Optimal capacitor placement on radial distribution "
            "systems, 1989.",
        ),
        _example(
            "feeder85",
            "case85",
            85,
            "85-bus feeder",
            "D. Das, D. P. Kothari and A. Kalam, Simple and efficient method for load flow "
            "solution of radial distribution networks, 1995.",
        ),
        _example(
            "pegase1354",
            "case1354pegase",
            1354,
            "PEGASE 1354-bus",
            "Copyright 2015, 2016 C. Josz, S. Fliscounakis, J. Maeght and P. Panciatici, AC Power "
            "Flow Data in MATPOWER and QCQP Format: iTesla, RTE Snapshots, and PEGASE. Licensed "
            "under CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/); converted to per "
            "unit, without costs. The data are fictitious.",
        ),
        Example(
            "ieee14x3",
            "Three tied IEEE 14-bus areas",
            "Tie lines and meters from A. Gómez-Expósito, A. Abur, P. Rousseaux and others, On the "
            "Use of PMUs in Power System State Estimation. Each area is MATPOWER's case14.",
            42,
            built=multilevel.tied_areas,
            meters=multilevel.tied_area_meters,
        ),
        Example(
            "feeders4",
            "Substation with four feeders",
            "Layout and meters after C. Gómez-Quiles, A. Gómez-Expósito and A. de la Villa Jaén, "
            "State Estimation for Smart Distribution Substations. The feeders are MATPOWER's "
            "case69 and case85.",
            306,
            built=multilevel.distribution_substation,
            meters=multilevel.distribution_meters,
        ),
        Example(
            "breakers",
            "Two substations at breaker level",
            "Made for sestudio, in the manner of A. Gómez-Expósito, A. Abur, A. de la Villa Jaén "
            "and C. Gómez-Quiles, A Multilevel State Estimation Paradigm for Smart Grids.",
            15,
            built=multilevel.breaker_level,
            meters=multilevel.breaker_meters,
        ),
    )
}


def find_example(name: str) -> Example | None:
    wanted = name.lower() or None
    return next((e for e in EXAMPLES.values() if wanted in (e.name, e.matpower_case)), None)


def load_example(name: str) -> Network:
    """Load one of the networks that come with the package.

    Args:
        name: The example's name, such as "ieee14", or that of its MATPOWER case, such as "case14".

    Returns:
        The network.

    Raises:
        InputError: There is no such example. The message lists the names.
    """
    example = _example_named(name)
    if example.built:
        return example.built(load_example).replace(name=example.name)
    text = (files(__package__) / "data" / f"{example.name}.txt").read_text("utf-8")
    _credit, base, buses, branches, generators = text.split("\n\n")
    return Network(
        name=example.name,
        base_mva=float(base.removeprefix("base_mva,")),
        buses=Buses(**_columns(buses, Buses)),
        branches=Branches(**_columns(branches, Branches)),
        generators=Generators(**_columns(generators, Generators)),
    )


def example_measurements(name: str, seed: int = 0) -> MeasurementSet:
    """Simulate measurements for an example network.

    An example that has its own meters uses them. The others use the default `MeterPlan`.

    Args:
        name: The example's name, as for `load_example`.
        seed: The same seed gives the same random errors.

    Returns:
        The measurements, with the true voltages in `true_voltage`.

    Raises:
        InputError: There is no such example.
    """
    example, network = _example_named(name), load_example(name)
    if not example.meters:
        return simulate(network, seed=seed)
    exact = read_meters(network, example.meters(network), power_flow(network))
    errors = np.random.default_rng(seed).standard_normal(len(exact))
    return with_errors(exact, errors).replace(name=f"Example meters, seed {seed}")


def _example_named(name: str) -> Example:
    if example := find_example(name):
        return example
    cause = f"there is no such example; the examples are {', '.join(EXAMPLES)}"
    raise InputError(Problem(name, cause))


def _columns(section: str, table: type[Columns]) -> dict[str, Any]:
    _title, header, *rows = csv.reader(section.splitlines())
    types = table.column_types()
    return {
        name: np.array(cells, int if types[name] is bool else types[name])
        for name, cells in zip(header, zip(*rows, strict=True), strict=True)
    }
