"""The changes that a user has gathered for one case. They wait in the session until saved."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from django.contrib.sessions.backends.base import SessionBase

from estimation import InputError, Problem
from estimation.studies.changes.applying import apply_changes
from estimation.studies.changes.models import Change, parse_changes
from estimation.studies.kind import Case
from frontend.what_if.elements import Element, Elements
from sestudio.studies.what_if import MAX_CHANGES


class Value(NamedTuple):
    """`before` is empty unless the value is about to change."""

    name: str
    label: str
    text: str
    before: str


@dataclass(frozen=True)
class Entry:
    """An element with its waiting change, if it has one."""

    element: Element
    change: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        stored = self.element.settings
        return {name: self.change.get(name, value) for name, value in stored.items()}

    def values(self) -> list[Value]:
        """Those worth showing in a list."""
        usual = {"state": "closed", "enabled": True, "tap": 1, "shift_deg": 0, "rating_mva": 0}
        return [
            value
            for value in self._values()
            if value.before or self.settings[value.name] not in (None, usual.get(value.name))
        ]

    def changes(self) -> list[Value]:
        return [value for value in self._values() if value.name in self.change]

    def _values(self) -> list[Value]:
        element, values = self.element, []
        for spec in element.specs:
            stored, now = element.settings[spec.name], self.settings[spec.name]
            changed = stored != now and stored is not None and element.kind != "pmu"
            before = element.text(spec.name, stored) if changed else ""
            values.append(Value(spec.name, spec.title, element.text(spec.name, now), before))
        return values


class Draft:
    def __init__(self, session: SessionBase, subject: str, case: Case) -> None:
        self._session, self._name, self._case = session, f"what-if {subject}", case
        self._changes: dict[str, dict[str, Any]] = session.get(self._name, {})
        self.elements = Elements(case)

    def entry(self, element: Element) -> Entry:
        return Entry(element, self._changes.get(element.key, {}))

    def entries(self) -> list[Entry]:
        elements = map(self.elements.by_key, self._changes)
        return [self.entry(element) for element in elements if element]

    def changes(self) -> list[Change]:
        return parse_changes(self._changes.values())

    def put(self, element: Element, settings: dict[str, Any]) -> None:
        """Raises `InputError` unless the change can be made. One that changes nothing goes."""
        if element.key not in self._changes and len(self._changes) >= MAX_CHANGES:
            raise InputError(Problem("changes", f"save these {MAX_CHANGES} before adding more"))
        given = {name: value for name, value in settings.items() if value is not None}
        (parsed,) = parse_changes([{"kind": element.kind, **element.address, **given}])
        change = parsed.model_dump(exclude_none=True)
        if element.kind != "pmu":
            change = dict(change.items() - element.settings.items())
        if not change.keys() & (element.settings.keys() - {"time"}):
            self.remove(element.key)
            return
        changes = self._changes | {element.key: change}
        # A PMU reads the changed case. The others stand alone, and need no estimate.
        needed = changes.values() if element.kind == "pmu" else [change]
        apply_changes(self._case, parse_changes(needed))
        self._keep(changes)

    def remove(self, key: str) -> None:
        self._keep({other: change for other, change in self._changes.items() if other != key})

    def clear(self) -> None:
        self._keep({})

    def _keep(self, changes: dict[str, dict[str, Any]]) -> None:
        self._changes = self._session[self._name] = changes
        if not changes:
            del self._session[self._name]
