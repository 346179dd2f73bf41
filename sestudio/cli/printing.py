"""A report as text for the terminal."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from rich.cells import cell_len
from rich.padding import Padding

from estimation.studies.report import Report
from estimation.wording import counted
from sestudio.cli.console import GAP, draw, grid, plain
from sestudio.cli.tables import print_table
from sestudio.cli.terminal import printable, prose_width, screen_width
from sestudio.presentation.summaries import further_warnings, summary_facts

_TONES = {"good": "green", "doubtful": "yellow", "none": "red"}
_WIDEST_TERM = 30
_NARROWEST_MEANING = 48
_SHORT_TEXT = 12
_FEW_FACTS = 8


def print_report(report: Report, folder: Path | None) -> None:
    summary = report.summary
    print_paragraph(str(summary["verdict"]), style=f"bold {_TONES[str(summary['outcome'])]}")
    if next_step := summary.get("next_step"):
        print_paragraph(str(next_step))
    for warning in further_warnings(summary, report.warnings):
        print_paragraph(f"Warning: {warning}", style="yellow")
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
        print_paragraph(f"Tables: {', '.join(sizes)}.", style="dim")
    if folder:
        print(f"The whole report is {printable(str(folder / 'report.html'))}")
    elif sizes:
        print_paragraph("--out DIR writes them whole, and a report with figures.", style="dim")


def print_paragraph(text: str, style: str = "") -> None:
    draw(plain(text, style))


def print_definitions(entries: Sequence[tuple[str, str]]) -> None:
    """Terms with their meanings beside them or, if the screen is too narrow, below."""
    widest = max((plain(term).cell_len for term, _ in entries), default=0)
    if widest <= _WIDEST_TERM and prose_width() - widest - GAP >= _NARROWEST_MEANING:
        _print_pairs(entries, "bold")
        return
    for term, meaning in entries:
        draw(plain(term, "bold"))
        draw(Padding(plain(meaning), (0, 0, 0, 4)))


def print_aligned(rows: Sequence[Sequence[str]], aligns: str = "") -> None:
    """`aligns` has "<" or ">" for each column. The default is "<". A screen's edge folds text."""
    cells = [[plain(text) for text in row] for row in rows]
    columns = list(zip(zip(*cells, strict=True), aligns.ljust(len(rows[0]), "<"), strict=True))
    widths = [max(cell.cell_len for cell in column) for column, _ in columns]
    # A number is never broken, since it would read as two others.
    least = [
        max(cell_len(word) for cell in column for word in cell.plain.split(" "))
        if align == ">"
        else _SHORT_TEXT
        for column, align in columns
    ]
    gaps, room = GAP * (len(widths) - 1), screen_width()
    while room and sum(widths) + gaps > room:
        widest = max(range(len(widths)), key=lambda place: widths[place] - least[place])
        if widths[widest] <= least[widest]:
            break
        widths[widest] -= 1
    table = grid()
    for width, (_, align) in zip(widths, columns, strict=True):
        table.add_column(width=width, justify="right" if align == ">" else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    draw(table, sum(widths) + gaps)


def _print_facts(facts: list[tuple[str, str]]) -> None:
    """Short ones go two to a line where a screen has room, so that the verdict stays in sight."""
    short = [fact for fact in facts if cell_len(fact[1]) <= _SHORT_TEXT]
    half = (len(short) + 1) // 2
    left, right = short[:half], short[half:]
    widths = [
        max(map(cell_len, side)) for part in (left, right) for side in zip(*part, strict=True)
    ]
    room = screen_width() or 0
    if len(short) < _FEW_FACTS or sum(widths) + 3 * GAP >= room:
        _print_pairs(facts, "dim")
        return
    table = grid()
    for (a, b), (c, d) in zip_longest(left, right, fillvalue=("", "")):
        table.add_row(plain(a, "dim"), plain(b), plain(f" {c}", "dim"), plain(d))
    draw(table, room)
    _print_pairs(
        [(label.ljust(widths[0]), text) for label, text in facts if (label, text) not in short],
        "dim",
    )


def _print_pairs(pairs: Sequence[tuple[str, str]], style: str) -> None:
    """Labels in `style`, each with its text wrapped beside it."""
    if not pairs:
        return
    widest = max(plain(label).cell_len for label, _ in pairs)
    table = grid()
    table.add_column(width=min(widest, prose_width() - GAP - _SHORT_TEXT), overflow="fold")
    table.add_column(overflow="fold")
    for label, text in pairs:
        table.add_row(plain(label, style), plain(text))
    draw(table)
