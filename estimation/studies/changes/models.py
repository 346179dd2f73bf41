"""What can be changed, in the user's own ids and units. What a change leaves out stays as it is."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import Field

from estimation.errors import InputError, Problem
from estimation.measurements.plan import MeterLayout
from estimation.options import Options, option

BranchState = Literal["closed", "open", "open-from", "open-to"]

_METERS = MeterLayout()


def _number(title: str, help: str, unit: str = "", **limits: Any) -> Any:
    # Beyond these, squares and products overflow.
    limits = {"le": 1e15} | (limits or {"ge": -1e15})
    return option(None, title, help, unit=unit, **limits)


class _Change(Options):
    @classmethod
    def _problem(cls, detail: Mapping[str, Any]) -> Problem:
        problem = super()._problem(detail)
        causes = {
            "missing": "it must be given",
            "extra_forbidden": f"there is no such field; there are {', '.join(cls.model_fields)}",
        }
        return Problem("", causes.get(detail["type"], problem.cause), column=problem.column)


class BranchChange(_Change):
    """Switch a branch, or set its parameters."""

    kind: Literal["branch"]
    id: int = Field(description="The branch's id.")
    state: BranchState | None = option(None, "State", "Open at one end, it still charges.")
    r_pu: float | None = _number("r", "Series resistance.", "pu")
    x_pu: float | None = _number("x", "Series reactance.", "pu")
    b_pu: float | None = _number("b", "Charging of both ends together.", "pu")
    tap: float | None = _number("Tap", "Ratio at the from end.", gt=0)
    shift_deg: float | None = _number("Shift", "Phase shift.", "deg", ge=-360, le=360)
    rating_mva: float | None = _number("Rating", "0 means none.", "MVA", ge=0)


class BusChange(_Change):
    """Set a bus's shunt."""

    kind: Literal["bus"]
    id: int = Field(description="The bus's id.")
    b_shunt_mvar: float | None = _number("Shunt B", "Supplied at 1 pu.", "Mvar")
    g_shunt_mw: float | None = _number("Shunt G", "Consumed at 1 pu.", "MW")


class MeterChange(_Change):
    """Change every row with this id, or the one that `time` or `row` picks out."""

    kind: Literal["meter"]
    id: str = Field(description="The measurement's id.")
    row: int | None = option(None, "Row", "Its number in the set, from 1.", ge=1)
    time: str | None = option(None, "Time", "One snapshot of the series. Without it, all.")
    enabled: bool | None = option(None, "State", "A disabled meter keeps its reading.")
    value: float | None = _number("Value", "In the meter's own unit.")
    sigma: float | None = _number("Sigma", "0 makes the reading an equality constraint.", ge=0)


class PmuChange(_Change):
    """Add a PMU. A simulated one reads its bus's voltage and every branch's current."""

    kind: Literal["pmu"]
    id: int = Field(description="The id of its bus.")
    readings: Literal["estimate", "power-flow", "typed"] = option(
        "estimate",
        "Readings",
        "Simulated from the estimate, they show what the PMU does for the uncertainty but bring "
        "no news of the state. The power flow suits a set that was simulated from it.",
    )
    vm_pu: float | None = _number("Voltage", "For typed readings.", "pu", gt=0)
    va_deg: float | None = _number("Angle", "For typed readings.", "deg", ge=-360, le=360)
    magnitude_sigma_pu: float = option(
        _METERS.pmu_magnitude_sigma, "Magnitude sigma", "Of each phasor.", unit="pu", gt=0, le=1
    )
    angle_sigma_deg: float = option(
        _METERS.pmu_angle_sigma, "Angle sigma", "Of each phasor.", unit="deg", gt=0, le=10
    )
    seed: int = option(0, "Seed", "Of the simulated noise.", ge=0, lt=2**63)


Change = BranchChange | BusChange | MeterChange | PmuChange

CHANGES: dict[str, type[Change]] = {
    "branch": BranchChange,
    "bus": BusChange,
    "meter": MeterChange,
    "pmu": PmuChange,
}


def parse_changes(given: Iterable[Mapping[str, Any]]) -> list[Change]:
    """Raises `InputError` with every problem. A problem's `row` is the number of its change."""
    changes, problems = list[Change](), list[Problem]()
    for number, values in enumerate(given, start=1):
        kind = values.get("kind")
        try:
            if not isinstance(kind, str) or kind not in CHANGES:
                raise refusal(f"it must be one of {', '.join(CHANGES)}", "kind")
            changes.append(CHANGES[kind].parse(values))
        except InputError as error:
            problems += placed(error, number, kind, values.get("id"))
    if problems:
        raise InputError(problems)
    return changes


def refusal(cause: str, field: str | None = None) -> InputError:
    """Of one change, which `placed` then names."""
    return InputError(Problem("", cause, column=field))


def placed(error: InputError, number: int, kind: object, id: object) -> list[Problem]:
    """Such as "change 2 (branch 7), x_pu"."""
    place = f"change {number}" + ("" if None in (kind, id) else f" ({element_name(kind, id)})")
    return [
        Problem(f"{place}, {p.column}" if p.column else place, p.cause, number, p.column)
        for p in error.problems
    ]


def element_name(kind: object, id: object) -> str:
    return f"PMU at bus {id}" if kind == "pmu" else f"{kind} {id}"


def settings_of(change: Change) -> dict[str, Any]:
    """What a change sets, without what says where."""
    return change.model_dump(exclude={"kind", "id", "row", "time"}, exclude_none=True)
