"""Progress on standard error."""

import os
import sys
from time import monotonic
from typing import TYPE_CHECKING, Self

from sestudio.cli.terminal import printable

if TYPE_CHECKING:
    from sestudio.cli.progress_bar import ProgressBar

_SECONDS_A_FRAME = 0.1


class ProgressLine:
    """A progress callback. A terminal gets a bar that is wiped at the end, a log a line a step."""

    def __init__(self, *, terminal_only: bool = False) -> None:
        self.terminal_only = terminal_only
        self.bar: ProgressBar | None = None
        self.activity = ""
        self.next_frame = 0.0

    def __enter__(self) -> Self:
        if sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
            from sestudio.cli.progress_bar import ProgressBar

            self.bar = ProgressBar(monotonic)
            self.bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self.bar:
            self.bar.stop()

    def __call__(self, share: float, activity: str) -> None:
        now = monotonic()
        if not self.bar:
            if not self.terminal_only:
                print(f"{share:4.0%} {printable(activity)}", file=sys.stderr, flush=True)
        # A new kind of activity may be the last word before a long wait. A new count is not.
        elif now >= self.next_frame or activity.split()[:1] != self.activity.split()[:1]:
            self.next_frame, self.activity = now + _SECONDS_A_FRAME, activity
            self.bar.show(share, activity)
