"""Chen, "Power System State Estimation Using Phasor Measurement Units", table 4.2."""

from dataclasses import dataclass

import numpy as np

import estimation as se
from benchmarks.simulations import CHENS_LIMITS
from estimation.studies.registry import KINDS
from scripts.validation.common import Finding, deviation, share, table

NEAR, FAR = 0.15, 0.2

# In MW. A row is a line, and the columns are without PMUs and with them.
PUBLISHED = np.array([CHENS_LIMITS, [1697, 2215, 2369, 1478, 3412, 2345, 3935, 1121, 2220, 4836]]).T


@dataclass(frozen=True)
class Limits:
    """Arranged like `PUBLISHED`. Where the method never `diverged`, the limit is higher still."""

    lines: list[str]
    mw: np.ndarray
    diverged: np.ndarray


def measure(count: int = len(PUBLISHED)) -> Limits:
    """Of the first `count` lines."""
    options = KINDS["line-stress"].with_preset("chen-ten-lines", {"methods": ["gauss-newton"]})
    options["branches"] = options["branches"][:count]
    limits = se.study("line-stress", se.load_example("ieee118"), **options).tables["limits"]
    rows = np.array([np.flatnonzero(limits["pmus"] == pmus) for pmus in (0, 20)]).T
    ends = np.sort([limits[end][rows[:, 0]] for end in ("generator_bus", "load_bus")], axis=0)
    lines = [f"{low}-{high}" for low, high in ends.T]
    return Limits(lines, limits["holds_to_mw"][rows], np.isfinite(limits["diverges_at_mw"][rows]))


def describe(ours: Limits) -> Finding:
    change, off = ours.mw / PUBLISHED - 1, deviation(ours.mw, PUBLISHED)

    def cells(at: tuple[int, int]) -> list[str]:
        beyond = "" if ours.diverged[at] else "over "
        return [f"{PUBLISHED[at]:,}", f"{beyond}{ours.mw[at]:,.0f} ({change[at]:+.0%})"]

    rows = [[line, *cells((n, 0)), *cells((n, 1))] for n, line in enumerate(ours.lines)]
    head = [
        "Line",
        "Chen (MW)",
        "sestudio (MW)",
        "Chen, with PMUs (MW)",
        "sestudio, with PMUs (MW)",
    ]
    his, our = (share(side[:, 1] > side[:, 0], "lines") for side in (PUBLISHED, ours.mw))
    remark = f"PMUs raise the limit of {his} in Chen's work, and of {our} here."
    if far := [line for line, row in zip(ours.lines, off, strict=True) if row.max() > FAR]:
        remark += (
            f" These lines have a limit that differs by more than {FAR:.0%}: {', '.join(far)}. "
            "The reason is not known."
        )
    return Finding(
        f"We are within {NEAR:.0%} of {share(off <= NEAR, 'limits')}. "
        f"The largest difference is {change.flat[off.argmax()]:+.0%}.",
        table(head, *rows),
        remark,
    )
