"""He, "Extended Weighted Least Squares (EWLS) Estimator Performance Analysis", table 4.4."""

import numpy as np

import estimation as se
from estimation.studies.registry import KINDS
from scripts.validation.common import Finding, deviation, exact_meters, share, table

NEAR = 0.06

Deviations = dict[tuple[str, str], np.ndarray]

# The standard deviations of the angles at buses 2 to 7, in thousandths of a radian.
PUBLISHED: Deviations = {
    ("auto", "reported"): np.array([1.5, 3.9, 3.0, 2.6, 4.5, 4.2]),
    ("auto", "sampled"): np.array([7.2, 10.4, 8.7, 8.7, 11.5, 9.6]),
    ("ewls", "reported"): np.array([6.6, 8.4, 7.9, 7.9, 9.7, 8.8]),
    ("ewls", "sampled"): np.array([6.7, 8.7, 8.1, 8.0, 9.8, 8.9]),
}
# What WLS reports in table 4.3, where the parameters are exact.
WITH_EXACT_PARAMETERS = np.array([1.6, 4.0, 3.3, 2.9, 4.9, 4.5])


def measure(trials: int = 1000) -> Deviations:
    network = se.load_example("ieee14")
    places = "2 3 7 8 10 11 12 14 1-2 2-3 4-2 4-7 4-9 5-2 5-4 5-6 6-13 7-9 11-6 12-13"
    meters = exact_meters(network, [("vm", "1", 0.01), ("p", places, 0.01), ("q", places, 0.01)])
    options = KINDS["monte-carlo"].with_preset("parameters", {"trials": trials})
    states = se.study("monte-carlo", network, meters, **options).tables["states"]
    return {
        (method, how): 1e3
        * np.radians(states[f"va_{how}_std_deg"][states["method"] == method][1:7])
        for method, how in PUBLISHED
    }


def describe(ours: Deviations) -> Finding:
    rows = [
        [f"`{key[0]}`, {key[1]}", *map("{:.1f} / {:.1f}".format, published, ours[key])]
        for key, published in PUBLISHED.items()
    ]
    off = {key: deviation(ours[key], published).max() for key, published in PUBLISHED.items()}
    near = [largest <= NEAR for largest in off.values()]
    reported, sampled = ("auto", "reported"), ("auto", "sampled")
    his, our = ((side[reported] / side[sampled]).max() for side in (PUBLISHED, ours))
    return Finding(
        f"We are within {NEAR:.0%} of {share(near, 'rows')}. "
        f"The largest difference is {max(off.values()):.0%}.",
        table(["He / sestudio, at bus", *"234567"], *rows),
        "The standard deviations that weighted least squares (`auto`) reports differ from this "
        f"table by up to {off[reported]:.0%}. They differ by up to "
        f"{deviation(ours[reported], WITH_EXACT_PARAMETERS).max():.0%} from the same quantity in "
        "He's table 4.3, where the parameters are exact. With uncertain parameters, this method "
        f"reports at most {his:.0%} of its true standard deviation in He's work, and at most "
        f"{our:.0%} here.",
    )
