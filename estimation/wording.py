"""Counts and lists as they read in a sentence."""

from collections.abc import Collection
from itertools import islice


def _plural(noun: str) -> str:
    return noun + ("es" if noun.endswith(("s", "ch")) else "s")


def counted(count: int, noun: str) -> str:
    """For example "1 bus" or "1,354 buses"."""
    return f"{count:,} {noun if count == 1 else _plural(noun)}"


def listed(items: Collection[object], most: int = 8, last: str = "and") -> str:
    """For example "4, 5 and 9" or "4, 5, 9 and 120 more"."""
    words = [str(item) for item in islice(items, most)]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def named(noun: str, items: Collection[object], most: int = 8) -> str:
    """For example "bus 4" or "buses 4, 5 and 9"."""
    return f"{noun if len(items) == 1 else _plural(noun)} {listed(items, most)}"


def rough_duration(seconds: float) -> str:
    """For example "40 seconds" or "3 minutes"."""
    if seconds >= 90:
        return counted(round(seconds / 60), "minute")
    return counted(max(round(seconds), 1) if seconds < 10 else 5 * round(seconds / 5), "second")
