"""The largest cases that this server stores. docs/limits.md lists every limit."""

from dataclasses import dataclass
from typing import Self

from django.conf import settings

from estimation import InputError, Problem


@dataclass(frozen=True)
class CaseLimits:
    """A copy of the settings, which a process without Django can be given."""

    buses: int
    measurements: int

    @classmethod
    def current(cls) -> Self:
        return cls(settings.MAX_BUSES, settings.MAX_MEASUREMENTS)

    def check_buses(self, place: str, count: int) -> None:
        if count > self.buses:
            cause = f"it has {count:,} buses, and this server's limit is {self.buses:,}"
            raise InputError(Problem(place, cause))

    def check_measurements(self, place: str, count: int, noun: str = "measurements") -> None:
        if count > self.measurements:
            limit = f"this server's limit is {self.measurements:,} measurements"
            raise InputError(Problem(place, f"it has {count:,} {noun}, and {limit}"))
