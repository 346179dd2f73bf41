"""The tables of two reports, A and B, matched row by row. A difference is B minus A."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import TEXT, Bools, Floats, Ints, largest
from estimation.studies.meaning import TableMeaning
from estimation.studies.report import Column, Table, names_a_branch, names_a_bus, plain

ONLY_IN_A, ONLY_IN_B, DIFFERENT, SAME = "only in A", "only in B", "different", "same"


def keys_of(table: Table) -> list[str]:
    listed = [key for key in table.meaning.keys if key in table]
    return listed or [column.name for column in table.columns[:1]]


def comparable(first: Mapping[str, Table], second: Mapping[str, Table]) -> list[str]:
    """The names of the tables that both have, with rows that stand for the same things."""
    return [name for name in first if name in second and _alike(first[name], second[name])]


def _alike(first: Table, second: Table) -> bool:
    """With nothing but the key in common, every row would pass for the same."""
    keys = keys_of(first)
    shared = [column for column in first.columns if column.name in second]
    return keys == keys_of(second) and len(shared) > len(keys)


def difference_table(first: Table, second: Table, brief: bool = False) -> Table:
    """The key, how each row compares, and each shared column as in A, as in B and subtracted.

    If `brief`, a column in which A and B agree comes only once, after the others.
    """
    keys = keys_of(first)
    in_a, in_b = _matches(first, second, keys)
    both = (in_a >= 0) & (in_b >= 0)
    pairs = {
        column.name: _Pair(column, second[column.name], in_a, in_b)
        for column in first.columns
        if column.name in second
    }
    # Readings in different units cannot be subtracted.
    alike = both & ~pairs["unit"].differs if "unit" in pairs else both
    differs, spread, agreed = np.zeros(len(both), bool), list[Column](), list[Column]()
    for name, pair in pairs.items():
        if name in keys:
            continue
        differs |= pair.differs
        if brief and not pair.differs.any():
            agreed.append(pair.merged())
        else:
            spread += pair.sides()
            if pair.is_quantity and name not in first.meaning.not_subtracted:
                spread.append(pair.difference(both if pair.column.unit else alike))
    match = np.select([in_b < 0, in_a < 0, differs], [ONLY_IN_A, ONLY_IN_B, DIFFERENT], SAME)
    lead = [*(pairs[key].merged() for key in keys), Column("match", "Match", match.astype(TEXT))]
    # A column in which the two agree keeps its name, and so its marks.
    meaning = TableMeaning(keys=tuple(keys), marks=first.meaning.marks)
    return Table(first.title, [*lead, *spread, *agreed], meaning)


def _matches(first: Table, second: Table, keys: list[str]) -> tuple[Ints, Ints]:
    """Each row's position in A and in B, or -1: A's rows in order, then those only in B."""
    a, b = (_positions(table, keys) for table in (first, second))
    every = a | b
    in_a, in_b = (np.array([side.get(key, -1) for key in every], np.int64) for side in (a, b))
    return in_a, in_b


def _positions(table: Table, keys: list[str]) -> dict[tuple[Any, ...], int]:
    """Rows with the same key are matched in their order."""
    seen: Counter[tuple[Any, ...]] = Counter()
    positions = {}
    rows = zip(*(map(plain, table[key].tolist()) for key in keys), strict=True)
    for position, key in enumerate(rows):
        seen[key] += 1
        positions[*key, seen[key]] = position
    return positions


class _Pair:
    """One column of both tables, row against row. A missing row has empty cells."""

    def __init__(self, column: Column, other: NDArray[Any], in_a: Ints, in_b: Ints) -> None:
        self.column, self._from_b = column, in_a < 0
        sides = [column.values, other]
        kinds = {side.dtype.kind for side in sides}
        if kinds - set("iuf"):
            sides = [_texts(side) for side in sides]
        elif "f" in kinds:
            sides = [_floats(side) for side in sides]
        self.a, self.b = _taken(sides[0], in_a), _taken(sides[1], in_b)
        self.differs: Bools = (in_a >= 0) & (in_b >= 0) & ~self._agree()

    def _agree(self) -> Bools:
        if self.a.dtype.kind == "f":
            return np.isclose(self.a, self.b, rtol=1e-9, atol=1e-12, equal_nan=True)
        if self.a.dtype.kind == "T":
            return np.asarray(self.a == self.b)
        empty = np.ma.getmaskarray(self.a) & np.ma.getmaskarray(self.b)
        return np.asarray(np.ma.filled(self.a == self.b, False) | empty)

    def merged(self) -> Column:
        values = self.a.copy()
        values[self._from_b] = self.b[self._from_b]
        return replace(self.column, values=values)

    @property
    def is_quantity(self) -> bool:
        """Subtracting texts or ids means nothing."""
        return not (
            self.a.dtype.kind == "T" or names_a_bus(self.column) or names_a_branch(self.column)
        )

    def sides(self) -> Iterator[Column]:
        column, name, label = self.column, self.column.name, self.column.label
        yield replace(column, name=f"{name}_a", label=f"{label} A", values=self.a)
        yield replace(column, name=f"{name}_b", label=f"{label} B", values=self.b)

    def difference(self, subtracted: Bools) -> Column:
        column, name, label = self.column, self.column.name, self.column.label
        with np.errstate(invalid="ignore"):
            change = _floats(self.b) - _floats(self.a)
        if name.endswith("va_deg"):
            change -= 360 * np.round(change / 360)
        change = np.where(self.differs | np.isnan(change), change, 0)
        change[~subtracted] = np.nan
        return Column(f"{name}_difference", f"Δ {label}", change, column.unit, _style(change))


def _style(numbers: Floats) -> str:
    """The same decimals throughout, enough for three digits of the largest."""
    most = largest(numbers[np.isfinite(numbers)])
    if not most > 0 or largest(numbers - np.round(numbers)) == 0:
        return ",.0f"
    return f",.{max(2 - int(np.floor(np.log10(most))), 0)}f" if 1e-5 < most < 1e9 else ".2e"


def _floats(values: NDArray[Any]) -> Floats:
    return np.ma.filled(values.astype(float), np.nan)


def _texts(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "b":
        return np.where(values, "yes", "no").astype(TEXT)
    if values.dtype.kind in "TU":
        return values.astype(TEXT)
    return np.array(["" if plain(cell) is None else str(cell) for cell in values.tolist()], TEXT)


def _taken(values: NDArray[Any], rows: Ints) -> NDArray[Any]:
    """Position -1 takes the empty cell that is put at the end."""
    if values.dtype.kind in "iu":
        return np.ma.concatenate([values, np.ma.masked_all(1, values.dtype)])[rows]
    empty = np.array([np.nan if values.dtype.kind == "f" else ""], values.dtype)
    return np.concatenate([values, empty])[rows]
