"""What defines a kind of study."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Literal

from estimation.errors import InputError, Problem
from estimation.estimators.options import EstimatorOptions
from estimation.estimators.setup import Setup, set_up
from estimation.formats.archive import Arrays
from estimation.measurements.measurement_set import MeasurementSet
from estimation.network.model import Network
from estimation.options import Options
from estimation.studies.meaning import TableMeaning
from estimation.studies.report import Report, Table

_MAX_SETUPS = 3

# Called with the share done (0 to 1) and what is happening. It may raise, to stop the study.
Progress = Callable[[float, str], None]


def of_part(progress: Progress, number: int, parts: int) -> Progress:
    """The progress of one of `parts` equal steps."""
    return lambda share, activity: progress((number + share) / parts, activity)


def open_ended(progress: Progress, start: float, end: float, activity: str) -> Callable[[], None]:
    """Call it before each of an unknown number of steps. The share nears `end` ever more slowly."""
    steps = count()
    return lambda: progress(end - (end - start) * 0.9 ** next(steps), activity)


@dataclass(frozen=True)
class Case:
    network: Network
    measurements: MeasurementSet | None = None
    _setups: dict[str, Setup] = field(default_factory=dict, init=False, repr=False, compare=False)

    def setup(self, options: EstimatorOptions) -> Setup:
        """The last few are kept, so a case that is studied again is not prepared again."""
        assert self.measurements is not None
        key = options.model_dump_json()
        setup = self._setups.pop(key, None)
        if setup is None:
            setup = set_up(self.network, self.measurements, options)
        self._setups[key] = setup
        if len(self._setups) > _MAX_SETUPS:
            del self._setups[next(iter(self._setups))]
        return setup


class Parts(ABC):
    """A long study, as `count` pieces of about equal work that any process may take.

    Each process makes its own from the case and the options, so making one must be quick and give
    the same split everywhere. A part's result may depend on its number, but not on what the
    process has computed before. A part should take about a second: other studies wait for it.
    """

    count: int

    @abstractmethod
    def compute(self, number: int, progress: Progress) -> Arrays:
        """One part's result. `progress` takes the share of this part."""

    @abstractmethod
    def combine(self, results: Sequence[Arrays], progress: Progress) -> Report:
        """The report, from every part's result in order."""


@dataclass(frozen=True)
class Preset:
    """Options that make a study worth running, as a place to start from."""

    title: str
    description: str
    options: Mapping[str, Any]


@dataclass(frozen=True)
class StudyKind:
    """`run` takes a case, an instance of `options` and a progress callback.

    `check` raises `InputError` for a study that cannot be done, or is too large. It is called at
    submission, while the user waits, and again before `run`. Where `needs_check` says no of the
    options it is not called, which saves loading the case.

    A kind that proposes meters has `simulate`, which takes the case, the options, the report's
    tables and a seed, and gives readings of those meters.

    `tables` says what each table of its reports means, by name.
    """

    name: str
    title: str
    description: str
    options: type[Options]
    measurements: Literal["required", "optional", "unused"]
    run: Callable[[Case, Any, Progress], Report | Parts]
    check: Callable[[Case, Any], None] | None = None
    simulate: Callable[[Case, Any, Mapping[str, Table], int], MeasurementSet] | None = None
    presets: Mapping[str, Preset] = field(default_factory=dict)
    needs_check: Callable[[Any], bool] = lambda options: True
    tables: Mapping[str, TableMeaning] = field(default_factory=dict)

    def with_preset(self, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options of the preset, if one is named, as changed by `options`."""
        if name and name not in self.presets:
            known = f"its presets are {', '.join(self.presets)}" if self.presets else "it has none"
            raise InputError(Problem("preset", f"{self.name} has no preset {name!r}; {known}"))
        return {**(self.presets[name].options if name else {}), **options}
