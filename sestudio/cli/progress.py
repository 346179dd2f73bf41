"""Progress on standard error."""

import shutil
import sys
from typing import Self

_BAR_WIDTH = 20


class ProgressLine:
    """A progress callback. A terminal gets a bar that is wiped at the end, a log a line a step."""

    def __init__(self, *, terminal_only: bool = False) -> None:
        self.terminal = sys.stderr.isatty()
        self.terminal_only = terminal_only
        self.shown = ""

    def __call__(self, share: float, activity: str) -> None:
        if self.terminal:
            bar = "#" * round(share * _BAR_WIDTH)
            self._overwrite(f"[{bar:.<{_BAR_WIDTH}}] {share:4.0%} {activity}")
        elif not self.terminal_only:
            print(f"{share:4.0%} {activity}", file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._overwrite("")

    def _overwrite(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        if line != self.shown:
            print(f"\r{line:{len(self.shown)}}\r", end="", file=sys.stderr, flush=True)
            self.shown = line
