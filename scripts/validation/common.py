"""What the comparisons share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import estimation as se
from estimation.measurements.simulation import read_meters


@dataclass(frozen=True)
class Finding:
    """`outcome` goes into the page's overview, and `remark` below the `table`."""

    outcome: str
    table: str
    remark: str = ""


def share(matches: ArrayLike, things: str) -> str:
    """For example "all 6 values" or "5 of the 6 values"."""
    count, total = np.count_nonzero(matches), np.size(matches)
    return f"all {total} {things}" if count == total else f"{count} of the {total} {things}"


def deviation(ours: ArrayLike, published: ArrayLike) -> np.ndarray:
    """The size of each difference, as a fraction of the published value."""
    return abs(np.divide(ours, published) - 1)


def table(*rows: list[str]) -> str:
    """The first row is the head. Every column but the first holds numbers."""
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([head, "|---|" + "---:|" * (len(rows[0]) - 1), *body])


def exact_meters(network: se.Network, rows: list[tuple[str, str, float]]) -> se.MeasurementSet:
    """Noise-free readings. A row is a type, places such as "4 4-7", and a sigma in per unit."""
    lines = ["type,bus,to_bus,value,sigma,unit"]
    for quantity, places, sigma in rows:
        unit = "rad" if quantity == "va" else "pu"
        for bus, _, to_bus in (place.partition("-") for place in places.split()):
            lines.append(f"{quantity},{bus},{to_bus},1,{sigma},{unit}")
    layout = se.read_measurements("\n".join(lines).encode(), network)
    return read_meters(network, layout, se.power_flow(network))
