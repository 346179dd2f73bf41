"""The bar that a terminal shows while a study runs."""

import math
import sys
from collections.abc import Callable

from rich.progress import BarColumn, Progress, ProgressColumn, Task, TextColumn
from rich.text import Text

from estimation.wording import rough_duration
from sestudio.cli.console import console_for, plain, shortened
from sestudio.cli.terminal import screen_width

_BAR_WIDTH = 24
# Before this many seconds the pace is not yet known.
_SETTLING = 2.0


class _Activity(ProgressColumn):
    """What is happening and the time left, in `room` columns. The time is cut last."""

    def __init__(self, room: int) -> None:
        super().__init__()
        self._room = room

    def render(self, task: Task) -> Text:
        seconds, settled = task.time_remaining, (task.elapsed or 0) >= _SETTLING
        left = f", about {rough_duration(seconds)} left" if seconds and settled else ""
        activity = shortened(plain(task.description), max(self._room - len(left), 8))
        return shortened(activity + left, self._room)


class ProgressBar(Progress):
    """It is drawn only by `show`: a thread could not draw it while compiled code runs."""

    def __init__(self, clock: Callable[[], float]) -> None:
        width = (screen_width(sys.stderr) or 80) - 1
        length = min(_BAR_WIDTH, width // 4)
        super().__init__(
            BarColumn(length, complete_style="cyan", finished_style="cyan"),
            TextColumn("{task.completed:4.0%}", markup=False),
            _Activity(width - length - len(" 100% ")),
            console=console_for(sys.stderr, width),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=math.inf,
            get_time=clock,
        )
        self._task = self.add_task("", total=1)

    def start(self) -> None:
        super().start()
        # A process that is suspended or killed could not give a hidden cursor back.
        self.console.show_cursor()

    def show(self, share: float, activity: str) -> None:
        self.update(self._task, completed=share, description=activity, refresh=True)
