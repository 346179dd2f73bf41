"""The simulation studies against their sources, at full size.

Run: python -m benchmarks.simulations MEASUREMENTS, a file of He's 41 meters for IEEE 14.
Exits with 1 if a figure is off.
"""

import argparse
import sys

import numpy as np

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS, run_study

# Chen's table 4.2: the MW added before divergence, without PMUs, in the preset's order.
CHENS_LIMITS = [1639, 2410, 2290, 1186, 2367, 2016, 5025, 1023, 1310, 3354]


def load_alone(case: Case) -> bool:
    settings = ["chen-1", "chen-2", "chen-3", "chen-4"]
    options = {"loads": list(range(220)), "errors": "none", "settings": settings}
    report = run_study("divergence", case, options | {"condition_numbers": False})
    curve, first = report.tables["curve"], report.summary["first_divergence_pct"]
    diverging = {(row["method"], row["setting"]) for row in curve.rows(curve["diverged"] > 0)}
    last = curve["load_increase_pct"][curve["trials"] > 0].max()
    print(f"The last power flow is at {last:+g}%. From {first:+g}% these diverge: {diverging}")
    return last == 218 and diverging == {("gauss-newton", "chen-2")} and 55 <= first <= 65


def ten_lines(case: Case) -> bool:
    options = {"methods": ["gauss-newton"], "pmu_counts": [0]}
    report = run_study(
        "line-stress", case, KINDS["line-stress"].with_preset("chen-ten-lines", options)
    )
    limits = report.tables["limits"]
    for row, published in zip(limits.rows(), CHENS_LIMITS, strict=True):
        line = f"{row['generator_bus']}-{row['load_bus']}"
        print(f"Line {line} holds to {row['holds_to_mw']:,.0f} MW; Chen has {published:,}.")
    return bool(np.median(abs(limits["holds_to_mw"] / CHENS_LIMITS - 1)) < 0.1)


def coverage(case: Case) -> bool:
    report = run_study("monte-carlo", case, KINDS["monte-carlo"].with_preset("parameters", {}))
    print(report.summary["verdict"])
    plain, ewls = report.tables["calibration"]["coverage_95"]
    return bool(0.93 <= ewls <= 0.97 and plain < 0.85)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurements")
    ieee14, ieee118 = se.load_example("ieee14"), Case(se.load_example("ieee118"))
    hes_case = Case(ieee14, se.read_measurements(parser.parse_args().measurements, ieee14))
    return int(not all([load_alone(ieee118), ten_lines(ieee118), coverage(hes_case)]))


if __name__ == "__main__":
    sys.exit(main())
