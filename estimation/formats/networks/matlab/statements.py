"""Works through a file's statements: assignments, and `if` on what they have defined."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimation.formats.networks.matlab import values
from estimation.formats.networks.matlab.expressions import Evaluator, Fault
from estimation.formats.networks.matlab.scanner import STATEMENT_ENDS, NotUnderstood
from estimation.formats.networks.matlab.values import Matrix, Value, cells_of, scalar
from estimation.formats.problems import quoted

# For each function that only names constants: its outputs in order, with their values.
Definitions = Mapping[str, Mapping[str, int]]

_OTHER_BLOCKS = ("for", "parfor", "while", "switch", "try")
_BLOCK_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction")
_DISPLAY_ONLY = ("clc", "close", "disp", "format", "fprintf", "warning")


@dataclass(frozen=True)
class Workspace:
    """What a file defines. `lines` gives the line on which each variable was last set whole."""

    outputs: list[str]
    variables: dict[str, Value]
    lines: dict[str, int]
    faults: list[Fault]


def evaluate(text: str, definitions: Definitions) -> Workspace:
    with np.errstate(all="ignore"):
        return _Interpreter(text, definitions).run()


@dataclass
class _Block:
    line: int
    active: bool = False
    settled: bool = True  # no later branch may be taken


class _Interpreter(Evaluator):
    def __init__(self, text: str, definitions: Definitions) -> None:
        super().__init__(text)
        self.definitions = definitions
        self.outputs: list[str] = []
        self.lines: dict[str, int] = {}
        self.structs: set[str] = set()
        self.blocks: list[_Block] = []
        self.in_function = self.finished = False

    def run(self) -> Workspace:
        scanner = self.scanner
        while scanner.token.text and not self.finished:
            if scanner.accept(*STATEMENT_ENDS):
                continue
            start, line = scanner.token.start, scanner.line()
            self.target = ""
            try:
                self._statement(line)
            except NotUnderstood as error:
                self._refuse(start, line, str(error))
            if self.has_given_up:
                self.faults.append(Fault(scanner.line(), "too many faults; reading stopped here"))
                self.finished = True
        if self.blocks and not self.finished:
            self.faults.append(Fault(self.blocks[-1].line, "this block has no 'end'"))
        if comment := scanner.unclosed_comment_line:
            self.faults.append(Fault(comment, "the block comment that opens here is never closed"))
        return Workspace(self.outputs, self.variables, self.lines, self.faults)

    def _refuse(self, start: int, line: int, cause: str) -> None:
        scanner, reached = self.scanner, self.scanner.token.start
        statement = scanner.text[start : start + 80].partition("\n")[0].strip()
        self.spoiled.setdefault(self.target, line)
        scanner.move_to(start)
        if not scanner.skip_statement():
            self.target = ""  # the fault reaches beyond the variable that is being set
        self.record(line, f"{quoted(statement)} is not understood: {cause}")
        if scanner.token.start < reached:
            scanner.move_to(reached)

    def _statement(self, line: int) -> None:
        word = self.scanner.token.text
        active = not self.blocks or self.blocks[-1].active
        if word in ("if", "elseif", "else", *_OTHER_BLOCKS, *_BLOCK_ENDS):
            self._control(self.scanner.take().text, line, active)
        elif not active or (word in _DISPLAY_ONLY and word not in self.variables):
            self._skip()
        elif word == "function":
            self._function()
        elif word == "return":
            self.finished = True
        elif word == "clear" and not self.variables:
            self._skip()
        elif word == "define_constants":
            self.scanner.take()
            for constants in self.definitions.values():
                self.variables |= {name: scalar(float(n)) for name, n in constants.items()}
        elif word == "[":
            self._name_constants()
        else:
            self._assignment(line)

    def _skip(self) -> None:
        if not self.scanner.skip_statement():
            raise NotUnderstood("its brackets do not match, or it runs into the next statement")

    def _control(self, word: str, line: int, active: bool) -> None:
        if word in _OTHER_BLOCKS:
            self.blocks.append(_Block(line))
            if active:
                raise NotUnderstood(f"{word!r} blocks are not evaluated")
        elif word == "if":
            self.blocks.append(_Block(line, settled=not active))
            self._branch(has_condition=True)
        elif not self.blocks:
            if word not in _BLOCK_ENDS or not self.in_function:
                raise NotUnderstood("it belongs to no 'if'")
            while self.scanner.token.text and self.scanner.accept(*STATEMENT_ENDS):
                pass
            if self.scanner.token.text not in ("", "function"):
                raise NotUnderstood("statements follow the end of the function")
        elif word in _BLOCK_ENDS:
            self.blocks.pop()
        else:
            self._branch(has_condition=word == "elseif")

    def _branch(self, has_condition: bool) -> None:
        block = self.blocks[-1]
        was_settled, block.active, block.settled = block.settled, False, True
        if not was_settled:
            block.active = block.settled = not has_condition or self._condition()
        elif has_condition:
            self.scanner.skip_statement()

    def _condition(self) -> bool:
        cells = cells_of(self.expression())
        self._expect_end()
        return bool(cells.size and cells.all())

    def _function(self) -> None:
        if self.in_function or self.variables:
            self.finished = True  # a local function, which nothing evaluated can have called
            return
        self.in_function = True
        self.scanner.take()
        self.outputs = self._names() if self.scanner.accept("[") else [self.scanner.take().text]
        self._skip()

    def _names(self) -> list[str]:
        names = []
        while not self.scanner.accept("]"):
            if self.scanner.token.kind != "name" and self.scanner.token.text != "~":
                raise NotUnderstood(f"a name was expected, not {self.scanner.token}")
            names.append(self.scanner.take().text)
            self.scanner.accept(",")
        return names

    def _name_constants(self) -> None:
        """`[PQ, PV, ...] = idx_bus`, which goes by position, whatever the names."""
        self.scanner.take()
        names = self._names()
        self.scanner.expect("=")
        constants = self.definitions.get(self.scanner.take().text, {})
        if len(names) > len(constants):
            raise NotUnderstood("functions are never run")
        if self.scanner.accept("("):
            self.scanner.expect(")")
        self._expect_end()
        for name, number in zip(names, constants.values(), strict=False):
            self._set(name, scalar(float(number)))

    def _assignment(self, line: int) -> None:
        token = self.scanner.take()
        if token.kind != "name":
            raise NotUnderstood(f"a statement cannot begin with {token}")
        name = self.target = token.text
        if self.scanner.token.text == "(" and name in self.variables:
            cells = cells_of(self.variable(name))
            rows, columns = self.subscripts(cells.shape)
            values.assign(cells, rows, columns, self._right_side())
        elif self.scanner.token.text == "=":
            self._set(name, self._right_side())
            self.lines[name] = line
        else:
            raise NotUnderstood("only assignments are evaluated, and functions are never run")

    def _right_side(self) -> Value:
        self.scanner.expect("=")
        if self.scanner.accept("struct"):  # `mpc = struct();` before the fields are set
            self.scanner.expect("(")
            self.scanner.expect(")")
            value: Value = []
        else:
            value = self.expression()
        self._expect_end()
        return value

    def _expect_end(self) -> None:
        if self.scanner.token.text not in STATEMENT_ENDS:
            raise NotUnderstood(f"{self.scanner.token} was not expected")

    def _set(self, name: str, value: Value) -> None:
        if name in self.structs:
            raise NotUnderstood("replacing a whole struct is not evaluated")
        if "." in name:
            self.structs.add(name.partition(".")[0])
        # Indexed assignment works in place, so no two variables may share their cells.
        if isinstance(value, Matrix):
            value = Matrix(value.cells.copy(), value.lines)
        self.variables[name] = value
        self.spoiled.pop(name, None)
