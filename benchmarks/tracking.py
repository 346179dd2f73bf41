"""The filter's error over that of independent snapshots, and its alarms, on simulated series.

python -m benchmarks.tracking [SEEDS]
"""

import sys
import time

import numpy as np

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from estimation.studies.tracking.study import KIND

SERIES = [
    ("ieee14", "a day", {}),
    ("ieee118", "a day", {}),
    ("ieee118", "a day, hourly", {"snapshots": 24}),
    ("ieee118", "loads wander 10% in an hour", {"wander": 10}),
    ("ieee118", "eventful-day", KIND.presets["eventful-day"].options),
    ("ieee14", "two-rates", KIND.presets["two-rates"].options),
    ("pegase1354", "a day", {}),
]
RATIOS, COUNTS = ("vm_error_ratio_pct", "va_error_ratio_pct"), ("sudden_changes", "bad_readings")


def main(seeds: int) -> None:
    run_study("tracking", Case(se.load_example("ieee14")), {"snapshots": 2})  # loads the kernels
    print("| Network | Series | Memory | Voltage | Angle | Changes | Bad readings | CPU |")
    for name, title, options in SERIES:
        case, began = Case(se.load_example(name)), time.process_time()
        runs = [run_study("tracking", case, {**options, "seed": n}).summary for n in range(seeds)]
        cells = [name, title, f"{np.median([run['memory'] for run in runs]):.2g}"]
        cells += [f"{np.mean([run[key] for run in runs]):.0f}%" for key in RATIOS]
        cells += [str(sum(run[key] for run in runs)) for key in COUNTS]
        cells.append(f"{(time.process_time() - began) / seeds:.1f} s")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2)
