"""Progress on standard error."""

import sys
from time import monotonic
from typing import Self

from estimation.wording import rough_duration
from sestudio.cli.terminal import (
    BLUE,
    FAINT,
    cells,
    glyph,
    printable,
    screen_width,
    shortened,
    styled,
)

_BAR_WIDTH = 24
# Before this many seconds the pace is not yet known.
_SETTLING = 2.0
_SECONDS_A_FRAME = 0.1


class ProgressLine:
    """A progress callback. A terminal gets a bar that is wiped at the end, a log a line a step."""

    def __init__(self, *, terminal_only: bool = False) -> None:
        self.terminal = sys.stderr.isatty()
        self.terminal_only = terminal_only
        self.drawn = 0
        self.activity = ""
        self.next_frame = 0.0
        self.first: tuple[float, float] | None = None

    def __call__(self, share: float, activity: str) -> None:
        activity, now = printable(activity), monotonic()
        if not self.terminal:
            if not self.terminal_only:
                print(f"{share:4.0%} {activity}", file=sys.stderr, flush=True)
        # A new kind of activity may be the last word before a long wait. A new count is not.
        elif now >= self.next_frame or activity.split()[:1] != self.activity.split()[:1]:
            self.next_frame, self.activity = now + _SECONDS_A_FRAME, activity
            self._draw(share, activity, self._time_left(share, now))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.drawn:
            print(f"\r{' ' * self.drawn}\r", end="", file=sys.stderr, flush=True)

    def _time_left(self, share: float, now: float) -> str:
        """At the pace since the first step, before which the time went on loading."""
        if self.first is None and share > 0:
            self.first = share, now
        if self.first is None or not self.first[0] < share < 1 or now < self.first[1] + _SETTLING:
            return ""
        seconds = (now - self.first[1]) * (1 - share) / (share - self.first[0])
        return f", about {rough_duration(seconds)} left"

    def _draw(self, share: float, activity: str, left: str) -> None:
        room = (screen_width(sys.stderr) or 80) - 1
        length = min(_BAR_WIDTH, room // 4)
        done = round(share * length)
        bar = styled(glyph("━", "#", sys.stderr) * done, BLUE, sys.stderr)
        bar += styled(glyph("─", ".", sys.stderr) * (length - done), FAINT, sys.stderr)
        room -= length
        words = f" {share:4.0%} {shortened(activity, max(room - 6 - len(left), 8))}{left}"
        words = shortened(words, room)
        size = length + cells(words)
        print(f"\r{bar}{words}{' ' * (self.drawn - size)}", end="", file=sys.stderr, flush=True)
        self.drawn = size
