"""How often tracking reports an event in a sound, smooth series.

python -m benchmarks.tracking_alarms [SERIES]
"""

import sys
from collections import Counter

import estimation as se
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS, run_study

TWO_RATES = KINDS["tracking"].with_preset("two-rates", {"step": 0})
# With the share of the runs that each gets, since the later ones are slower.
SERIES = [
    ("ieee14", "The default day", {}, 1),
    ("ieee14", "two-rates, without its step", TWO_RATES, 0.25),
    ("ieee118", "The default day", {}, 0.25),
]


def main(runs: int) -> None:
    print("| Network | Series | Runs | With a false alarm | Events |")
    for name, title, options, share in SERIES:
        case, count = Case(se.load_example(name)), round(share * runs)
        alarmed, events = 0, Counter[str]()
        for seed in range(count):
            found = run_study("tracking", case, {**options, "seed": seed}).tables["events"]
            alarmed += len(found) > 0
            events.update(found["event"].tolist())
        print(f"| {name} | {title} | {count} | {alarmed} | {dict(events)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 120)
