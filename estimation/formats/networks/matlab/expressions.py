"""Evaluates expressions as it parses them, by recursive descent."""

from array import array
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from estimation.arrays import Ints
from estimation.formats.networks.matlab import values
from estimation.formats.networks.matlab.scanner import NotUnderstood, Scanner
from estimation.formats.networks.matlab.values import Allowance, Matrix, Value, cells_of, scalar
from estimation.formats.problems import MAX_LISTED, quoted

_LOOSEST_FIRST = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_LEVELS = {symbol: level for level, symbols in enumerate(_LOOSEST_FIRST) for symbol in symbols}
_PREFIXES = ("-", "+", "~", "!")
_ROW_ENDS = (";", "\n", "]")
_DEEPEST = 24


@dataclass(frozen=True)
class Fault:
    """Something not understood. `column` counts from 1 in a matrix row."""

    line: int
    cause: str
    target: str = ""
    column: int | None = None


@dataclass
class _Rows:
    """The rows of a matrix as they are written, which may differ in length."""

    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    widths: list[int] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add(self, row: list[float], line: int) -> None:
        if row:
            self.numbers.extend(row)
            self.widths.append(len(row))
            self.lines.append(line)


class Evaluator:
    """A struct's fields are variables with dotted names, such as "mpc.bus".

    A bad cell or row of a matrix goes to `faults` and reading goes on, so that all are found.
    `spoiled` gives the line on which a variable was given a value that is not understood.
    """

    def __init__(self, text: str) -> None:
        self.scanner = Scanner(text)
        self.variables: dict[str, Value] = {}
        self.spoiled: dict[str, int] = {}
        self.faults: list[Fault] = []
        self.target = ""
        self.allowance = Allowance(2 * len(text) + 5_000_000)
        self._ends: list[int] = []
        self._depth = 0

    def record(self, line: int, cause: str, column: int | None = None) -> None:
        self.faults.append(Fault(line, cause, self.target, column))

    @property
    def has_given_up(self) -> bool:
        return len(self.faults) >= MAX_LISTED

    def expression(self, in_brackets: bool = False, level: int = 0) -> Value:
        left = self._signed(in_brackets)
        while _LEVELS.get(self.scanner.token.text, -1) >= level:
            token = self.scanner.token
            # In brackets "1 -2" is two numbers, while "1 - 2" and "1-2" are one.
            is_sign = token.text in ("+", "-") and token.after_space
            if in_brackets and is_sign and not self.scanner.space_follows():
                break
            self.scanner.take()
            tighter = _LEVELS[token.text] + 1
            right = self.expression(in_brackets, tighter)
            if token.text == ":":
                bounds = [left, right]
                while self.scanner.accept(":"):
                    bounds.append(self.expression(in_brackets, tighter))
                left = values.number_range(bounds, self.allowance)
            else:
                left = values.combine(token.text, left, right, self.allowance)
        return left

    def subscripts(self, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
        """The rows and columns that `(rows, columns)` picks."""
        self.scanner.expect("(")
        rows = self._subscript(shape[0])
        if not self.scanner.accept(","):
            raise NotUnderstood("only indexing by row and column is evaluated")
        columns = self._subscript(shape[1])
        self.scanner.expect(")")
        self.allowance.spend(len(rows) * len(columns))
        return rows, columns

    def variable(self, name: str) -> Value:
        if name in self.spoiled:
            raise NotUnderstood(f"it depends on the fault on line {self.spoiled[name]}")
        if name in self.variables:
            return self.variables[name]
        if name in values.CONSTANTS:
            return scalar(values.CONSTANTS[name])
        raise NotUnderstood(f"{quoted(name)} is not a number, a variable or a known function")

    def _subscript(self, size: int) -> Ints:
        if self.scanner.accept(":"):
            self.allowance.spend(size)
            return np.arange(size)
        self._ends.append(size)
        try:
            index = self.expression()
        finally:
            self._ends.pop()
        return values.positions(index, size)

    def _signed(self, in_brackets: bool, is_exponent: bool = False) -> Value:
        prefixes = []
        while self.scanner.token.text in _PREFIXES:
            prefixes.append(self.scanner.take().text)
        value = self._operand(in_brackets)
        while not is_exponent and self.scanner.token.text in ("^", ".^", "'"):
            operator = self.scanner.take().text
            if operator != "'":
                exponent = self._signed(in_brackets, is_exponent=True)
                value = values.combine(operator, value, exponent, self.allowance)
            elif not isinstance(value, list):
                value = Matrix(cells_of(value).T)
        for prefix in reversed(prefixes):
            operator = prefix if prefix in ("-", "+") else "=="
            value = values.combine(operator, scalar(0.0), value, self.allowance)
        return value

    def _operand(self, in_brackets: bool) -> Value:
        token = self.scanner.token
        if token.kind == "number":
            return scalar(float(self.scanner.take().text.lower().replace("d", "e")))
        if token.kind == "text":
            quote = self.scanner.take().text[0]
            return token.text[1:-1].replace(quote * 2, quote)
        if token.kind != "name" and token.text not in ("(", "[", "{"):
            raise NotUnderstood(f"a value was expected, not {token}")
        if self._depth >= _DEEPEST:
            raise NotUnderstood("its brackets nest too deeply")
        self.scanner.take()
        self._depth += 1
        try:
            if token.kind == "name":
                return self._named(token.text, in_brackets)
            return {"(": self._group, "[": self._matrix, "{": self._cell_array}[token.text]()
        finally:
            self._depth -= 1

    def _group(self) -> Value:
        value = self.expression()
        self.scanner.expect(")")
        return value

    def _named(self, name: str, in_brackets: bool) -> Value:
        if name == "end" and self._ends:
            return scalar(float(self._ends[-1]))
        token = self.scanner.token
        has_arguments = token.text == "(" and not (in_brackets and token.after_space)
        if has_arguments and name in values.FUNCTIONS and name not in self.variables:
            self.scanner.take()
            argument = cells_of(self._group())
            self.allowance.spend(argument.size)
            return Matrix(values.FUNCTIONS[name](argument.astype(float)))
        value = self.variable(name)
        if has_arguments:
            cells = cells_of(value)
            return Matrix(cells[np.ix_(*self.subscripts(cells.shape))])
        self.allowance.spend(value.cells.size if isinstance(value, Matrix) else 1)
        return value

    def _cell_array(self) -> Value:
        items = []
        while not self.scanner.accept("}"):
            if not self.scanner.accept(";", ",", "\n"):
                items.append(self.expression(in_brackets=True))
        return items

    def _matrix(self) -> Value:
        rows = _Rows()
        while not self.scanner.accept("]"):
            line = self.scanner.line()
            if (row := self.scanner.take_plain_row()) is not None:
                rows.add(row, line)
            else:
                self._computed_row(rows, line)
        return self._rectangle(rows)

    def _computed_row(self, rows: _Rows, line: int) -> None:
        blocks: list[Matrix] = []
        while self.scanner.token.text not in _ROW_ENDS:
            block = self._element(line, len(blocks) + 1)
            if block.cells.size:
                blocks.append(block)
            self.scanner.accept(",")
        self.scanner.accept(";", "\n")
        if len({len(block.cells) for block in blocks}) > 1:
            raise NotUnderstood(f"the parts joined on line {line} differ in height")
        if blocks:
            joined = np.hstack([block.cells for block in blocks])
            self.allowance.spend(joined.size + 8 * len(joined))
            lines = [line] * len(joined) if blocks[0].lines is None else blocks[0].lines.tolist()
            for row, row_line in zip(joined.tolist(), lines, strict=True):
                rows.add(row, row_line)

    def _element(self, line: int, column: int) -> Matrix:
        scanner, start = self.scanner, self.scanner.token.start
        if scanner.token.text in ("", "=") or self.has_given_up:
            raise NotUnderstood("its '[' is never closed")
        try:
            value = self.expression(in_brackets=True)
            if isinstance(value, Matrix) and value.cells.dtype != bool and self._at_cell_end():
                return value
        except NotUnderstood:
            if self._depth > 1:
                raise
        if scanner.token.start == start:
            scanner.take()
        while not self._at_cell_end():
            scanner.take()
        if scanner.token.text in ("", "="):
            raise NotUnderstood("its '[' is never closed")
        written = scanner.text[start : scanner.token.start].strip()
        self.record(line, f"{quoted(written)} is not a number", column)
        return scalar(np.nan)

    def _at_cell_end(self) -> bool:
        token = self.scanner.token
        return token.after_space or token.text in (*_ROW_ENDS, ",", "")

    def _rectangle(self, rows: _Rows) -> Matrix:
        numbers, lines = np.array(rows.numbers), np.array(rows.lines, np.int64)
        if not rows.widths:
            return Matrix(np.empty((0, 0)), lines)
        width = Counter(rows.widths).most_common(1)[0][0]
        widths = np.array(rows.widths)
        if (widths == width).all():
            return Matrix(numbers.reshape(-1, width), lines)
        for row in np.flatnonzero(widths != width)[:MAX_LISTED]:
            self.record(int(lines[row]), f"the row has {widths[row]} columns, the others {width}")
        # An odd row is padded or cut, so that its first column can still be referred to.
        self.allowance.spend(len(widths) * width)
        offsets = np.minimum(np.arange(width), widths[:, None] - 1)
        return Matrix(numbers[(np.cumsum(widths) - widths)[:, None] + offsets], lines)
