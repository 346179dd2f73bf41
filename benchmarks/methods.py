"""The formulations, the decoupled and the robust methods against auto.

Run: python -m benchmarks.methods [CASE ...]
"""

import argparse
import time

import numpy as np

import estimation as se
from benchmarks.timing import case_path

CLEAN = ("auto", "constrained", "hachtel", "fast-decoupled", "dc")
SPOILED = ("auto", "huber", "lav")


def report(network: se.Network, measurements: se.MeasurementSet, method: str) -> str:
    """Times are processor time, which other programs on the machine do not add to."""
    start = time.process_time()
    result = se.estimate(
        network, measurements, method=method, zero_injection="auto", time_limit=900
    )
    seconds, truth = time.process_time() - start, se.power_flow(network)
    return (
        f"{method:15}{result.status:10}{result.iterations:3} iterations {seconds:8.3f} s  "
        f"objective {result.objective:11,.0f}  condition {result.condition_number:7.1e}  "
        f"mean error {np.mean(abs(result.vm_pu - truth.vm_pu)):7.1e} pu "
        f"{np.mean(abs(result.va_deg - truth.va_deg)):6.3f} deg"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = ["case118", "case1354pegase", "case2869pegase", "case9241pegase"]
    parser.add_argument("cases", nargs="*", default=default)
    cases = parser.parse_args().cases
    small = se.load_example("ieee300")
    for method in (*CLEAN, *SPOILED):
        report(small, se.simulate(small), method)  # compiles the kernels
    for name in cases:
        network = se.read_network(case_path(name))
        clean = se.simulate(network)
        spoiled = se.simulate(network, gross_errors=len(clean) // 20)
        for title, measurements, methods in (
            ("clean", clean, CLEAN),
            ("5% gross errors", spoiled, SPOILED),
        ):
            print(f"{name}, {title}")
            for method in methods:
                print(" ", report(network, measurements, method), flush=True)


if __name__ == "__main__":
    main()
