"""Splits MATLAB text into tokens, on demand."""

import re
from typing import NamedTuple

_GAP = re.compile(r"(?:[^\S\n]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)*+")
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]++(?:\.(?![*/^]|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
      | (?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)
      | (?P<text>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
      | (?P<symbol>[=~!<>]=|&&|\|\||\.[*/^]|[\s\S])
      | (?P<finish>)""",
    re.VERBOSE | re.ASCII,
)
_PLAIN_ROW = re.compile(r"([-+0-9.eEInfNa \t,]*+)(?:;?[ \t]*+(?:%[^\n]*+)?\n|;|(?=\]))")
_BLOCK_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.MULTILINE)

STATEMENT_ENDS = (";", ",", "\n", "")


class NotUnderstood(Exception):
    """The text is wrong, or is outside the part of the language that is evaluated."""


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    after_space: bool

    def __str__(self) -> str:
        return {"": "the end of the file", "\n": "the end of the line"}.get(
            self.text, repr(self.text[:40])
        )


class Scanner:
    """`token` is the next token, not yet taken. The last one has the text ""."""

    def __init__(self, text: str) -> None:
        self.text, self.unclosed_comment_line = _without_block_comments(text)
        self._counted_to, self._line = 0, 1
        self.move_to(0)

    def move_to(self, position: int) -> None:
        gap = _GAP.match(self.text, position)
        assert gap
        start = gap.end()
        match = _TOKEN.match(self.text, start)
        assert match
        kind, text = str(match.lastgroup), match.group()
        before = self.text[start - 1 : start]
        if text[:1] == "'" and start == position and (before.isalnum() or before in tuple(")]}_")):
            kind, text = "symbol", "'"  # a transpose
        self.token = Token(kind, text, start, start > position)

    def take(self) -> Token:
        token = self.token
        self.move_to(token.start + len(token.text))
        return token

    def accept(self, *texts: str) -> bool:
        found = self.token.text in texts
        if found:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise NotUnderstood(f"{text!r} was expected, not {self.token}")

    def space_follows(self) -> bool:
        end = self.token.start + len(self.token.text)
        return self.text[end : end + 1].isspace() or self.text.startswith("...", end)

    def line(self) -> int:
        """The line of the next token."""
        position = self.token.start
        self._line += self.text.count("\n", self._counted_to, position)
        self._line -= self.text.count("\n", position, self._counted_to)
        self._counted_to = position
        return self._line

    def take_plain_row(self) -> list[float] | None:
        """A matrix row of nothing but numbers, in one step: nearly all of a large file."""
        match = _PLAIN_ROW.match(self.text, self.token.start)
        if not match:
            return None
        cells = match[1]
        if "," in cells and ",," in "".join(cells.split()):
            return None
        try:
            row = list(map(float, cells.replace(",", " ").split()))
        except ValueError:
            return None
        self.move_to(match.end())
        return row

    def skip_statement(self) -> bool:
        """Whether what was skipped is one statement: an open bracket can swallow others."""
        depth = assignments = 0
        while self.token.text and (depth > 0 or self.token.text not in STATEMENT_ENDS):
            text = self.take().text
            depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
            assignments += text == "="
        return depth == 0 and assignments <= 1


def _without_block_comments(text: str) -> tuple[str, int | None]:
    """Empty the lines from `%{` to `%}`, which may nest. Also gives the line of one left open."""
    if "%{" not in text and "#{" not in text:
        return text, None
    pieces, depth, kept_to, opened = [], 0, 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            opened = opened if depth else mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                pieces += [text[kept_to:opened], "\n" * text.count("\n", opened, mark.end())]
                kept_to = mark.end()
    if depth:
        return "".join([*pieces, text[kept_to:opened]]), text.count("\n", 0, opened) + 1
    return "".join([*pieces, text[kept_to:]]), None
