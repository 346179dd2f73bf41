"""Gómez Quiles, "Factorized Solution of Power System State Estimation", table 4.1."""

import numpy as np

from benchmarks.multilevel import feeder_iterations
from scripts.validation.common import Finding, share, table

PARTS = ["Central", "Substation", "69H", "69L", "85H", "85L"]
CENTRAL, FEEDERS, HEAVIER, OTHER_FEEDERS = 0, slice(2, None), 3, [2, 4, 5]
LOAD_FACTOR = 3.2
# Mean iterations of each part: with the usual loads, and with that of 69L raised.
PUBLISHED = np.array([[5.6, 3.9, 5.0, 5.0, 5.0, 5.0], [10.0, 3.9, 5.0, 7.0, 5.0, 5.0]])


def measure(trials: int = 30) -> np.ndarray:
    return np.array([feeder_iterations(factor, trials) for factor in (1, LOAD_FACTOR)])


def describe(ours: np.ndarray) -> Finding:
    rows = [
        [f"{loads}: {source}", *(f"{mean:.1f}" for mean in side[case])]
        for case, loads in enumerate(["Usual loads", f"Load of 69L times {LOAD_FACTOR}"])
        for source, side in (("published", PUBLISHED), ("sestudio", ours))
    ]
    their_rise, our_rise = (side[1] - side[0] for side in (PUBLISHED, ours))
    unchanged = share(abs(our_rise[OTHER_FEEDERS]) < 0.5, "other feeders")
    return Finding(
        f"More load on one feeder leaves the iterations of {unchanged} unchanged. Our central "
        f"estimate takes {ours[0, CENTRAL] / PUBLISHED[0, CENTRAL]:.1f} times the published number "
        "of iterations.",
        table(["Mean number of iterations", *PARTS], *rows),
        "In the source, the higher load slows none of the other feeders. Here it leaves "
        f"{unchanged} unchanged. "
        f"It changes the iterations of its own feeder by {their_rise[HEAVIER]:+.1f} in the "
        f"source and by {our_rise[HEAVIER]:+.1f} here. For the central estimate, the change is "
        f"{their_rise[CENTRAL]:+.1f} in the source and {our_rise[CENTRAL]:+.1f} here.",
    )
