"""Two stored studies side by side."""

from dataclasses import dataclass
from functools import cached_property

from django.db.models import Case, Q, QuerySet, When
from django.http import Http404

from estimation.options import as_text
from estimation.studies.differences import comparable, difference_table
from estimation.studies.registry import KINDS
from estimation.studies.report import Table
from sestudio.cases import history
from sestudio.presentation.option_specs import option_specs
from sestudio.studies.models import Study

INPUTS = "inputs"


def likeliest_first(studies: QuerySet[Study], study: Study) -> QuerySet[Study]:
    """What to set beside `study`: those on a version of its network, and of its kind, lead."""
    related = Q(network__in=history.versions(study.network).values("pk"))
    alike = Q(kind=study.kind)
    rank = Case(When(related & alike, 0), When(related, 1), When(alike, 2), default=3)
    return studies.exclude(pk=study.pk).order_by(rank, "-created_at", "id")


@dataclass(frozen=True)
class Comparison:
    a: Study
    b: Study

    @cached_property
    def related(self) -> bool:
        """Whether the two ran on versions of one network."""
        return bool(history.original(self.a.network) == history.original(self.b.network))

    def inputs(self) -> Table:
        """What differs in what the two were given."""
        a, b, rows = self.a, self.b, list[tuple[str, ...]]()
        if a.kind != b.kind:
            rows.append(("study", "changed", "kind", a.kind_title, b.kind_title, ""))
        rows += self._option_changes()
        for noun, first, second in (
            ("network", a.network, b.network),
            ("measurement set", a.measurement_set, b.measurement_set),
        ):
            if first == second:
                continue
            if first and second and self.related:
                rows += history.between(first, second)
            else:
                rows.append((noun, "replaced", "", str(first or "none"), str(second or "none"), ""))
        # One PMU adds many rows, which would bury the rest.
        rows.sort(key=lambda row: row[1] in ("added", "removed"))
        return history.changes_table(rows, "Inputs")

    def _option_changes(self) -> list[tuple[str, ...]]:
        """Of the options that both have."""
        a, b, kind = self.a.options, self.b.options, KINDS.get(self.a.kind)
        units = {n: spec.unit for n, spec in option_specs(kind.options).items()} if kind else {}
        return [
            ("option", "changed", name, as_text(a[name]), as_text(b[name]), units.get(name, ""))
            for name in sorted(a.keys() & b.keys())
            if a[name] != b[name]
        ]

    @cached_property
    def _tables(self) -> tuple[dict[str, Table], dict[str, Table]]:
        return self.a.load_tables(), self.b.load_tables()

    def titles(self) -> dict[str, str]:
        """Of the result tables that can be matched, by name."""
        return {name: self._tables[0][name].title for name in comparable(*self._tables)}

    def table(self, name: str, brief: bool = False) -> Table:
        """Raises `Http404` unless both have such a table."""
        if name == INPUTS:
            return self.inputs()
        first, second = self.a.load_table(name), self.b.load_table(name)
        if not comparable({name: first}, {name: second}):
            raise Http404("The rows of these two tables stand for different things.")
        return difference_table(first, second, brief)
