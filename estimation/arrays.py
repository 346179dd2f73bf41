"""Array types, and tables held as one read-only array per column."""

from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[Any]  # of dtype TEXT

TEXT = np.dtypes.StringDType()


def phasors(magnitude: Floats, angle: Floats) -> Complexes:
    return np.multiply(magnitude, np.exp(1j * angle), dtype=complex)


def largest(numbers: Floats) -> float:
    """The largest size among the known numbers; NaN if there are none."""
    return float(np.fmax.reduce(abs(numbers), initial=np.nan))


def sum_by(group: NDArray[np.integer], amount: NDArray[Any], count: int) -> Floats:
    """The total of `amount` in each of the groups 0 to `count` - 1."""
    return np.bincount(group, amount, count).astype(float, copy=False)


def repeats(keys: Ints) -> Bools:
    """Whether each key is the same as an earlier one."""
    again = np.ones(len(keys), bool)
    again[np.unique(keys, return_index=True)[1]] = False
    return again


def column(dtype: DTypeLike, default: Any = MISSING) -> Any:
    """Declare a column of a `Columns` table. A scalar default fills every row."""
    return field(default=default, metadata={"dtype": dtype})


@dataclass(frozen=True, eq=False, kw_only=True)
class Columns:
    """A table that never changes. Its first column sets the number of rows."""

    def __post_init__(self) -> None:
        rows = len(self)
        for name, dtype in self.column_types().items():
            array = np.empty(rows, dtype)
            array[:] = getattr(self, name)
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    @classmethod
    def column_types(cls) -> dict[str, DTypeLike]:
        return {f.name: f.metadata["dtype"] for f in fields(cls) if "dtype" in f.metadata}

    def replace(self, **changes: Any) -> Self:
        """A copy with whole columns replaced."""
        return replace(self, **changes)

    def edit(self, rows: Any, **changes: Any) -> Self:
        """A copy with new values in the given rows (positions or a mask)."""
        columns = {name: getattr(self, name).copy() for name in changes}
        for name, values in changes.items():
            columns[name][rows] = values
        return self.replace(**columns)

    def take(self, rows: Any) -> Self:
        """A copy holding only the given rows (positions or a mask)."""
        return self.replace(**{name: getattr(self, name)[rows] for name in self.column_types()})

    def extend(self, other: Self) -> Self:
        """A copy with the rows of `other` appended."""
        return self.replace(
            **{
                name: np.concatenate([getattr(self, name), getattr(other, name)])
                for name in self.column_types()
            }
        )
