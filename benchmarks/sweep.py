"""Times the full IEEE 118 sweep on one worker and on two. Run: python -m benchmarks.sweep

Exits with 1 unless two workers take under a minute, are 1.7 times as fast as one, and give the
same numbers.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from tests.support.processes import Api, Installation, fetch, wait_for

MAX_SECONDS, LEAST_SPEEDUP = 60, 1.7
LOADS = [*range(0, 220, 10), 218]


def timed_sweep(workers: int, setting: str) -> tuple[float, bytes]:
    """The seconds from submission to result on a real server, and the table of trials."""
    with tempfile.TemporaryDirectory() as folder:
        studio = Installation(Path(folder))
        with studio.serving(workers) as server:
            api = Api(server, studio.token())
            network = api.call("networks/example/", {"example": "ieee118"})["id"]
            wait_for(lambda: api.workers() == workers, 120)

            def run(**options: object) -> str:
                body = {"kind": "divergence", "network": network, "options": options}
                study = api.call("studies/", body)["id"]
                while (status := api.status(study)) in ("queued", "running"):
                    time.sleep(0.25)
                if status != "succeeded":
                    sys.exit(f"The study {status}.")
                return str(study)

            run(loads=LOADS, errors=20, settings=[setting])  # Each process loads its kernels.
            began = time.perf_counter()
            study = run(loads=LOADS, errors="all", settings=[setting])
            seconds = time.perf_counter() - began
            trials = f"{api.address}/api/v1/studies/{study}/tables/trials/?format=csv"
            return seconds, fetch(trials, token=api.token)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--setting", default="chen-2", help="default: chen-2, which diverges most")
    setting = parser.parse_args().setting
    (one, alone), (two, shared) = timed_sweep(1, setting), timed_sweep(2, setting)
    print(f"One worker: {one:.1f} s. Two workers: {two:.1f} s, {one / two:.2f} times as fast.")
    print(f"The trials are {'the same' if alone == shared else 'NOT the same'}.")
    return int(two >= MAX_SECONDS or one / two < LEAST_SPEEDUP or alone != shared)


if __name__ == "__main__":
    sys.exit(main())
