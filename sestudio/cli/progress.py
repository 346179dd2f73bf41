"""Progress on standard error."""

import shutil
import sys
import time
from typing import Self

from estimation.wording import rough_duration

_BAR_WIDTH = 20
# Before this many seconds the pace is not yet known.
_SETTLING = 2.0


class ProgressLine:
    """A progress callback. A terminal gets a bar that is wiped at the end, a log a line a step."""

    def __init__(self, *, terminal_only: bool = False) -> None:
        self.terminal = sys.stderr.isatty()
        self.terminal_only = terminal_only
        self.shown = ""
        self.began = time.monotonic()

    def __call__(self, share: float, activity: str) -> None:
        if self.terminal:
            bar = "#" * round(share * _BAR_WIDTH)
            if (spent := time.monotonic() - self.began) > _SETTLING and 0 < share < 1:
                activity += f", about {rough_duration(spent * (1 / share - 1))} left"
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
