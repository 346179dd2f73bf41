"""Abur and Gómez-Expósito, "Power System State Estimation", the example of chapter 2."""

from pathlib import Path

import estimation as se
from scripts.validation.common import Finding, share, table

_FILES = Path(__file__).parents[2] / "tests" / "data" / "worked"

# Each published value, and the number of its decimals.
PUBLISHED = {
    "Voltage magnitude at bus 1 (pu)": (0.9996, 4),
    "Voltage magnitude at bus 2 (pu)": (0.9742, 4),
    "Voltage magnitude at bus 3 (pu)": (0.9439, 4),
    "Voltage angle at bus 2 (deg)": (-1.2475, 4),
    "Voltage angle at bus 3 (deg)": (-2.7457, 4),
    "Objective": (8.64, 2),
}


def measure() -> dict[str, float]:
    network = se.read_network(_FILES / "three_bus.m")
    result = se.estimate(network, se.read_measurements(_FILES / "three_bus.csv", network))
    return dict(zip(PUBLISHED, [*result.vm_pu, *result.va_deg[1:], result.objective], strict=True))


def describe(ours: dict[str, float]) -> Finding:
    rows = [
        [name, f"{value:.{decimals}f}", f"{ours[name]:.{decimals}f}"]
        for name, (value, decimals) in PUBLISHED.items()
    ]
    equal = [published == our for _, published, our in rows]
    return Finding(
        f"We match {share(equal, 'values')} to the published digits.",
        table(["Quantity", "Published", "sestudio"], *rows),
    )
