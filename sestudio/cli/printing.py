"""A report as text for the terminal. Users' text passes through `printable` on its way."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from estimation.studies.report import Report
from estimation.wording import counted
from sestudio.cli.tables import print_table
from sestudio.cli.terminal import (
    BOLD,
    FAINT,
    GREEN,
    RED,
    YELLOW,
    cells,
    padded,
    printable,
    prose_width,
    screen_width,
    shortened,
    styled,
)
from sestudio.presentation.summaries import summary_facts

_TONES = {"good": GREEN, "doubtful": YELLOW, "none": RED}
_GAP = "  "
_NARROWEST_TEXT = 24
_FEW_FACTS = 8


def print_report(report: Report, folder: Path | None) -> None:
    summary = report.summary
    print_paragraph(str(summary["verdict"]), style=f"{BOLD};{_TONES[str(summary['outcome'])]}")
    if next_step := summary.get("next_step"):
        print_paragraph(str(next_step))
    for warning in report.warnings:
        print_paragraph(f"Warning: {warning}", style=YELLOW)
    if facts := summary_facts(summary).values():
        print()
        _print_facts(
            [(fact.label, printable(f"{fact.text} {fact.unit}").strip()) for fact in facts]
        )
    if filled := [table for table in report.tables.values() if len(table)]:
        print()
        print_table(filled[0])
    sizes = [f"{name} ({counted(len(table), 'row')})" for name, table in report.tables.items()]
    print()
    if sizes:
        print_paragraph(f"Tables: {', '.join(sizes)}.", style=FAINT)
    if folder:
        print(f"The whole report is {printable(str(folder / 'report.html'))}")
    elif sizes:
        print_paragraph("--out DIR writes them whole, and a report with figures.", style=FAINT)


def print_paragraph(text: str, indent: str = "", style: str = "") -> None:
    for line in _wrapped(text, prose_width() - len(indent)):
        print(indent + styled(line, style))


def print_definitions(entries: Sequence[tuple[str, str]]) -> None:
    """Terms with their meanings beside them or, if the screen is too narrow, below."""
    terms = [printable(term) for term, _ in entries]
    indent = max(map(cells, terms), default=0) + len(_GAP)
    beside = indent <= 32 and prose_width() - indent >= 2 * _NARROWEST_TEXT
    indent = indent if beside else 4
    for term, (_, meaning) in zip(terms, entries, strict=True):
        lines = [" " * indent + line for line in _wrapped(meaning, prose_width() - indent)]
        rest = lines.pop(0)[cells(term) :] if beside and lines else ""
        print(styled(term, BOLD) + rest, *lines, sep="\n")


def print_aligned(rows: Sequence[Sequence[str]], aligns: str = "") -> None:
    """`aligns` has "<" or ">" for each column. The default is "<". A screen's edge cuts text."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cells, column)) for column in zip(*rows, strict=True)]
    aligns, room = aligns.ljust(len(widths), "<"), screen_width()
    # Numbers are never cut, since they would read as other numbers.
    texts = [position for position, align in enumerate(aligns) if align == "<"]
    while room and texts and sum(widths) + len(_GAP) * (len(widths) - 1) > room:
        widest = max(texts, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST_TEXT // 2:
            break
        widths[widest] -= 1
    for row in rows:
        print(_GAP.join(map(padded, map(shortened, row, widths), widths, aligns)).rstrip())


def _print_facts(facts: list[tuple[str, str]]) -> None:
    """Short ones go two to a line where a screen has room, so that the verdict stays in sight."""
    short = [fact for fact in facts if cells(fact[1]) <= _NARROWEST_TEXT // 2]
    half = (len(short) + 1) // 2
    left, right = short[:half], short[half:]
    widths = [max(map(cells, side)) for part in (left, right) for side in zip(*part, strict=True)]
    indent = max(cells(label) for label, _ in facts) + len(_GAP)
    if len(short) >= _FEW_FACTS and sum(widths) + 3 * len(_GAP) < (screen_width() or 0):
        for one, other in zip_longest(left, right, fillvalue=("", "")):
            a, b, c, d = map(padded, (*one, *other), widths)
            second = f" {_GAP}{styled(c, FAINT)}{_GAP}{d}" if other[0] else ""
            print(f"{styled(a, FAINT)}{_GAP}{b}{second}".rstrip())
        facts = [fact for fact in facts if fact not in short]
        indent = max([widths[0], *(cells(label) for label, _ in facts)]) + len(_GAP)
    for label, text in facts:
        lines = _wrapped(text, max(prose_width() - indent, _NARROWEST_TEXT // 2))
        print(styled(padded(label, indent), FAINT) + f"\n{' ' * indent}".join(lines))


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(printable(text), width, break_on_hyphens=False)
