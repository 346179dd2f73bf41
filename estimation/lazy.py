"""A registry whose entries are imported when they are first asked for."""

from collections import UserDict
from functools import cache
from pkgutil import resolve_name
from typing import Any

_resolved = cache(resolve_name)


class LazyRegistry(UserDict[str, Any]):
    """An entry given as the text "module:name" is looked up in that module of `package`.

    Importing them all, with the parts of scipy that they use, takes longer than most studies.
    """

    def __init__(self, package: str, entries: dict[str, str]) -> None:
        super().__init__(entries)
        self._package = package

    def __getitem__(self, name: str) -> Any:
        entry = self.data[name]
        return _resolved(f"{self._package}.{entry}") if isinstance(entry, str) else entry
