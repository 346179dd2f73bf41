"""Drawing with rich. Importing it takes about 40 ms, so `--json` into a pipe does without.

Users' text reaches rich only through `plain`, and is never read as markup.
"""

import os
import sys
from typing import TextIO

from rich.cells import set_cell_size
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from sestudio.cli.terminal import printable, prose_width

GAP = 2


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def shortened(text: Text, width: int) -> Text:
    """With three dots, since not every terminal has rich's ellipsis."""
    return text if text.cell_len <= width else Text(set_cell_size(text.plain, width - 3) + "...")


def grid() -> Table:
    """A table without borders or headings."""
    return Table(box=None, show_header=False, padding=(0, GAP, 0, 0), pad_edge=False)


def console_for(stream: TextIO, width: int) -> Console:
    """A file or a pipe gets plain text, whatever the environment says."""
    terminal = stream.isatty()
    # rich would keep bold and faint text under NO_COLOR.
    styled = terminal and not os.environ.get("NO_COLOR")
    return Console(
        file=stream,
        force_terminal=terminal,
        color_system="auto" if styled else None,
        width=width,
        height=25,  # Without a height, rich ignores the width on a dumb terminal.
        markup=False,
        emoji=False,
        highlight=False,
    )


def draw(content: RenderableType, width: int = 0, stream: TextIO | None = None) -> None:
    """Print it `width` columns wide, or as wide as prose."""
    stream = stream or sys.stdout
    console = console_for(stream, width or prose_width())
    # Left to itself, rich pads lines with spaces, and takes a closed pipe for a failure.
    with console.capture() as captured:
        for segments in console.render_lines(content, pad=False):
            line = Text.assemble(*((part.text, part.style or "") for part in segments))
            line.rstrip()
            console.print(line, soft_wrap=True)
    stream.write(captured.get())
