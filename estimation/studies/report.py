"""What every study returns."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.studies.meaning import TableMeaning

Scalar = str | int | float | bool | None


def plain(value: Any) -> Scalar:
    """A value as JSON holds it: a Python scalar, with None for an unknown number."""
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    `values` holds floats (NaN if unknown), integers, booleans or text. A masked array marks the
    cells of an integer column that are empty. `style` is the format that shows a float sensibly.
    """

    name: str
    label: str
    values: NDArray[Any]
    unit: str = ""
    style: str = ".4g"

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "fiu"


def names_a_bus(column: Column) -> bool:
    return column.name.rpartition("_")[2] == "bus"


def names_a_branch(column: Column) -> bool:
    return column.name.rpartition("_")[2] == "branch"


@dataclass(frozen=True, eq=False)
class Table:
    """A study leaves `meaning` out: its kind declares that, and `with_meanings` supplies it."""

    title: str
    columns: list[Column]
    meaning: TableMeaning = field(default=TableMeaning(), repr=False)

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __contains__(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.column(name).values

    def column(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    def take(self, which: Any) -> "Table":
        """A table of the chosen rows (a slice or positions)."""
        return replace(self, columns=[replace(c, values=c.values[which]) for c in self.columns])

    def rows(self, which: Any = slice(None)) -> list[dict[str, Scalar]]:
        """The chosen rows (a slice or positions), ready for JSON."""
        names = [column.name for column in self.columns]
        cells = [map(plain, column.values[which].tolist()) for column in self.columns]
        return [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]


@dataclass(frozen=True, eq=False)
class Report:
    """The result of a study.

    Attributes:
        kind: The kind of study.
        summary: Single results by name, with None for an unknown number. It always has a `verdict`,
            which is one sentence, and an `outcome`. The outcome is "good", "doubtful" (use the
            answer with care) or "none" (the verdict says why there is no answer). It may have a
            `next_step`, which says what to do.
        tables: The tables by name. `table["vm_pu"]` gives a column as an array, and `table.rows()`
            gives a dictionary for each row.
        warnings: Sentences on anything else that the user should know.
    """

    kind: str
    summary: dict[str, Scalar]
    tables: dict[str, Table] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", {k: plain(v) for k, v in self.summary.items()})

    @property
    def has_answer(self) -> bool:
        return self.summary["outcome"] != "none"

    def to_dict(self) -> dict[str, Any]:
        """The whole report, ready for JSON."""
        return {
            "kind": self.kind,
            "summary": self.summary,
            "tables": {name: table.rows() for name, table in self.tables.items()},
            "warnings": self.warnings,
        }
