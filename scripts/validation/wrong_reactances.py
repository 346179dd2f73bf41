"""Nagy, "Network Parameters Errors Identification in Power System State Estimation Using
Synchronized Phasor Measurements", tables II to VII."""

from dataclasses import dataclass

import numpy as np

import estimation as se
from scripts.validation.common import Finding, share, table

# The network, the line, its wrong reactance, and the parameter with his largest multiplier.
PUBLISHED = [
    ("ieee14", (12, 13), 0.5, "x 6-12"),
    ("ieee14", (13, 14), 0.7, "x 10-11"),
    ("ieee30", (18, 19), 0.5, "x 15-18"),
    ("ieee30", (25, 27), 0.6, "x 25-27"),
]


@dataclass(frozen=True)
class Identification:
    """The parameter that was made `wrong`, and the one that the diagnosis `named` first."""

    wrong: str
    named: str
    true_pu: float
    estimate_pu: float
    std_pu: float


def measure() -> list[Identification]:
    return [_identify(name, ends, wrong) for name, ends, wrong, _ in PUBLISHED]


def _identify(example: str, ends: tuple[int, int], wrong: float) -> Identification:
    network = se.load_example(example)
    branches, sigmas = network.branches, {"injection_sigma": 4e-4, "flow_sigma": 4e-4}
    line = (ends == network.buses.id[[branches.from_bus, branches.to_bus]].T).all(axis=1)
    readings = se.simulate(network, flows="both", voltage_sigma=2e-4, **sigmas)
    model = network.replace(branches=branches.replace(x=np.where(line, wrong, branches.x)))
    first = se.study("diagnose", model, readings).tables["suspects"].rows()[0]
    name, true = f"x {ends[0]}-{ends[1]}", branches.x[line][0]
    return Identification(name, first["id"], true, first["estimate"], first["estimate_std"])


def describe(ours: list[Identification]) -> Finding:
    rows = [
        [
            f"`{example}`, {our.wrong} set to {value}",
            his_first,
            our.named,
            f"{our.true_pu:.3f}",
            f"{our.estimate_pu:.3f} ± {our.std_pu:.3f}",
        ]
        for (example, _, value, his_first), our in zip(PUBLISHED, ours, strict=True)
    ]
    head = ["Error", "Nagy's largest multiplier", "Identified here", "True value (pu)"]
    right = [our.named == our.wrong for our in ours]
    return Finding(
        f"The diagnosis identifies {share(right, 'wrong reactances')}.",
        table([*head, "Our estimate (pu)"], *rows),
    )
