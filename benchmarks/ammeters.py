"""Convergence with ammeters and current angles. Run: python -m benchmarks.ammeters

The least minimum of each draw comes from a dense solver, started at the true state and at random
ones. The default seeds were not used in developing the solver or in its tests.
"""

import argparse

import numpy as np

import estimation as se
from benchmarks.timing import print_table
from tests.support import ammeters

FAMILIES = {
    "case30 with ammeters": ammeters.meshed,
    "Radial feeders with a generator": ammeters.radial,
    "case30 with current angles": ammeters.angles,
}
# An objective within this of the dense solver's is the same minimum.
SAME = 0.01


def feeders(zero_injection: str, seeds: range) -> list[str]:
    network = se.load_example("feeders4")
    draws = (se.example_measurements("feeders4", seed) for seed in seeds)
    results = [se.estimate(network, one, zero_injection=zero_injection) for one in draws]
    iterations = [result.iterations for result in results]
    diverged = sum(result.status == "diverged" for result in results)
    return [str(len(seeds)), str(diverged), f"{np.median(iterations):.0f}", str(max(iterations))]


def family(name: str, seeds: range, starts: int) -> list[str]:
    diverged = missed = ambiguous = 0
    for seed in seeds:
        network, measurements = FAMILIES[name](seed)
        result = se.estimate(network, measurements)
        least = ammeters.DenseObjective(network, measurements).least(starts)
        diverged += result.status == "diverged"
        missed += result.objective > least + SAME
        ambiguous += len(result.ambiguous_buses) > 0
    return [str(count) for count in (len(seeds), diverged, missed, ambiguous)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=20_000, help="the first seed")
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--starts", type=int, default=10, help="random ones, of the dense solver")
    chosen = parser.parse_args()
    seeds = range(chosen.first, chosen.first + chosen.draws)
    print_table(
        ["zero_injection", "Draws", "Diverged", "Median iterations", "Most iterations"],
        ([choice, *feeders(choice, seeds)] for choice in ("declared", "auto")),
    )
    print_table(
        ["Cases", "Draws", "Diverged", "Above the least minimum", "Second solution reported"],
        ([name, *family(name, seeds, chosen.starts)] for name in FAMILIES),
    )


if __name__ == "__main__":
    main()
