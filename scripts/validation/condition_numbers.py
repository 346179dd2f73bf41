"""Chen, "Power System State Estimation Using Phasor Measurement Units", table 5.2."""

import numpy as np

import estimation as se
from estimation.measurements.simulation import with_errors
from scripts.validation.common import Finding, exact_meters, table

NORMAL_EQUATIONS = "Normal equations"
PUBLISHED = {
    "`hachtel`": 1.353e6,
    "`constrained`": 1.3049e7,
    NORMAL_EQUATIONS: 4.9044e7,
    "`hachtel`, without scaling": 8.0569e10,
    "`constrained`, without scaling": 5.0967e16,
}


def measure() -> dict[str, float]:
    network = se.load_example("ieee14")

    def condition(zero_sigma: float, **options: object) -> float:
        loaded = "2 3 4 5 8 9 11 12 13 14"
        rows = [(name, "1 6 10", 1e-4) for name in ("vm", "va")]
        rows += [(name, "1-2 1-5 6-5 6-11 6-12 10-9 10-11", 1e-4) for name in ("i_re", "i_im")]
        rows += [("vm", f"{loaded} 7", 0.004), ("p", loaded, 0.01), ("q", loaded, 0.01)]
        exact = exact_meters(network, [*rows, ("p", "7", zero_sigma), ("q", "7", zero_sigma)])
        readings = with_errors(exact, np.random.default_rng(0).standard_normal(len(exact)))
        return se.estimate(network, readings, **options).condition_number

    def constrained(scaling: bool) -> list[float]:
        options = {"scaling": scaling, "pmu_constraints": True}
        return [condition(0, method=method, **options) for method in ("hachtel", "constrained")]

    found = [*constrained(True), condition(1e-5), *constrained(False)]
    return dict(zip(PUBLISHED, found, strict=True))


def describe(ours: dict[str, float]) -> Finding:
    def short(number: float) -> str:
        return f"{number:.1e}".replace("+0", "").replace("+", "")

    ratios = {name: his / ours[name] for name, his in PUBLISHED.items()}
    normal = ratios.pop(NORMAL_EQUATIONS)
    low, high = (f"{float(f'{pick(ratios.values()):.2g}'):g}" for pick in (min, max))
    factor = f"about {low}" if low == high else f"{low} to {high}"
    same = sorted(ours, key=ours.__getitem__) == sorted(PUBLISHED, key=PUBLISHED.__getitem__)
    rows = [[name, short(his), short(ours[name])] for name, his in PUBLISHED.items()]
    return Finding(
        f"The formulations rank in {'the same' if same else 'a different'} order. "
        f"With equality constraints, the published numbers are {factor} times ours.",
        table(["Matrix", "Chen", "sestudio"], *rows),
        f"For the four formulations with equality constraints, Chen's condition numbers are "
        f"{factor} times ours. For the normal equations, the factor is {normal:.1f}.",
    )
