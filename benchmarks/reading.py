"""The time to read long measurement files, beside that of Python's csv module on the same bytes.

Run: python -m benchmarks.reading
"""

import csv
import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import estimation as se
from estimation.formats.tabular.csv_text import write_csv
from estimation.measurements.simulation import place_meters


def files(network: se.Network, count: int) -> dict[str, tuple[bytes, bytes | None]]:
    """A plain file and a wide one of about `count` readings, each with its tag map."""
    meters = place_meters(network, se.MeterPlan())
    times = [f"2024-01-01 10:00:00.{frame:03}" for frame in range(-(-count // len(meters)))]
    values = np.random.default_rng(0).normal(1, 0.1, (len(times), len(meters)))
    rows = np.arange(count)
    series = meters.take(rows % len(meters)).replace(
        values=values.ravel()[:count], snapshots=rows // len(meters), times=tuple(times)
    )
    frames = ([moment, *row] for moment, row in zip(times, values.tolist(), strict=True))
    wide = write_csv(["time", *meters.ids.tolist()], frames)
    return {
        "plain": (se.write_measurements(series, network).encode(), None),
        "wide": (wide.encode(), se.write_measurements(meters, network).encode()),
    }


def split(content: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content.decode())))


def cpu_seconds(work: Callable[[], object]) -> float:
    """The least of three runs."""
    marks = [time.process_time()]
    for _ in range(3):
        work()
        marks.append(time.process_time())
    return float(np.diff(marks).min())


def main() -> None:
    network = se.load_example("pegase1354")
    print("| Shape | Readings | CPU seconds | csv.reader alone |\n|---|--:|--:|--:|")
    for count in (100_000, 400_000):
        for shape, (content, tag_map) in files(network, count).items():
            ours = cpu_seconds(partial(se.read_measurements, content, network, tag_map=tag_map))
            print(
                f"| {shape} | {count:,} | {ours:.2f} | {cpu_seconds(partial(split, content)):.2f} |"
            )


if __name__ == "__main__":
    main()
