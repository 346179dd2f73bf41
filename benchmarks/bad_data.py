"""Times the removal of gross errors against a plain estimate. Run: python -m benchmarks.bad_data

Exits with 1 unless every trial finds every error within the budget.
"""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import estimation as se
from benchmarks.timing import case_path

BUDGET = 30  # in plain estimates


def timed(
    work: Callable[..., se.Estimate], *arguments: Any, **options: Any
) -> tuple[se.Estimate, float]:
    """In processor time, which other programs on the machine do not add to."""
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def trial(network: se.Network, seed: int, count: int, size: float) -> bool:
    clean, random = se.simulate(network, seed=seed), np.random.default_rng(seed)
    plain = [timed(se.estimate, network, clean) for _ in range(5)]
    unit = float(np.median([seconds for _, seconds in plain]))
    wrong = random.choice(np.flatnonzero(~plain[0][0].critical), count, replace=False)
    errors = size * random.choice([-1, 1], count) * clean.sigmas[wrong]
    spoiled = clean.edit(wrong, values=clean.values[wrong] + errors)

    result, seconds = timed(se.estimate, network, spoiled, bad_data="remove")
    status = result.measurement_status
    removed, tied = (int(np.sum(status[wrong] == name)) for name in ("removed", "suspect"))
    innocent = int(np.sum(status == "removed")) - removed
    print(
        f"| {seed} | {removed} | {tied} | {count - removed - tied} | {innocent} "
        f"| {unit:.3f} | {seconds:.2f} | {seconds / unit:.1f} |"
    )
    return removed + tied == count and seconds <= BUDGET * unit


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", default="case9241pegase", help="a MATPOWER case")
    parser.add_argument("--errors", type=int, default=20, help="how many to plant")
    parser.add_argument("--size", type=float, default=25, help="of each error, in sigmas")
    parser.add_argument("--trials", type=int, default=10)
    chosen = parser.parse_args()
    network = se.read_network(case_path(chosen.case))
    small = se.load_example("ieee14")  # to load the kernels outside the timing
    se.estimate(small, se.simulate(small, gross_errors=2), bad_data="remove")
    print("| Seed | Removed | Tied | Missed | Wrongly removed | Plain (s) | Removal (s) | Ratio |")
    print("|---|---|---|---|---|---|---|---|")
    passed = [trial(network, seed, chosen.errors, chosen.size) for seed in range(chosen.trials)]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
