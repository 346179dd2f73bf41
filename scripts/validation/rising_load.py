"""Chen, "Power System State Estimation Using Phasor Measurement Units", chapter 2."""

from collections.abc import Iterable
from dataclasses import dataclass

import estimation as se
from scripts.validation.common import Finding, table

SETTINGS = (1, 2, 3, 4)


@dataclass(frozen=True)
class Limits:
    """Added load in percent. The dicts hold where each setting first diverges, if it does."""

    power_flow: float
    gauss_newton: dict[int, float]
    auto: dict[int, float]


PUBLISHED = Limits(218, {2: 63}, {})


def measure(loads: Iterable[int] = range(220)) -> Limits:
    curve = se.study(
        "divergence",
        se.load_example("ieee118"),
        loads=list(loads),
        errors="none",
        settings=[f"chen-{number}" for number in SETTINGS],
        condition_numbers=False,
    ).tables["curve"]
    added = curve["load_increase_pct"]

    def first_failures(method: str) -> dict[int, float]:
        failed = (curve["method"] == method) & (curve["diverged"] > 0)
        by_setting = {n: added[failed & (curve["setting"] == f"chen-{n}")] for n in SETTINGS}
        return {number: at.min() for number, at in by_setting.items() if len(at)}

    last = added[curve["trials"] > 0].max()
    return Limits(last, first_failures("gauss-newton"), first_failures("auto"))


def describe(ours: Limits) -> Finding:
    def first(failures: dict[int, float], *settings: int) -> str:
        loads = [failures[number] for number in settings if number in failures]
        return f"{min(loads):+g}%" if loads else "never"

    def row(label: str, *settings: int) -> list[str]:
        return [label, *(first(side.gauss_newton, *settings) for side in (PUBLISHED, ours))]

    if ours.gauss_newton.keys() == PUBLISHED.gauss_newton.keys():
        outcome = (
            "The Gauss-Newton method diverges with the same setting. It begins to do so at "
            f"{first(ours.gauss_newton, 2)} load here, and at "
            f"{first(PUBLISHED.gauss_newton, 2)} in the source."
        )
    else:
        outcome = (
            "The Gauss-Newton method does not diverge with the same settings as in the source."
        )
    rows = [
        [
            "The power flow has its last solution",
            *(f"{s.power_flow:+g}%" for s in (PUBLISHED, ours)),
        ],
        row("`gauss-newton` first diverges with setting 2", 2),
        row("`gauss-newton` first diverges with setting 1, 3 or 4", 1, 3, 4),
        ["`auto` first diverges with any setting", "", first(ours.auto, *SETTINGS)],
    ]
    return Finding(outcome, table(["Added load at which", "Chen", "sestudio"], *rows))
