"""How two summaries and their matched tables differ, for pages, the API and the terminal."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from estimation.arrays import TEXT
from estimation.studies.differences import DIFFERENT, ONLY_IN_A, ONLY_IN_B, SAME
from estimation.studies.report import Column, Scalar, Table
from sestudio.presentation.summaries import Fact, summary_facts
from sestudio.presentation.tables import show

Summary = Mapping[str, Scalar]


def summary_differences(first: Summary, second: Summary) -> dict[str, dict[str, Scalar]]:
    """Each result as in A, as in B and, if both are numbers, subtracted."""
    keys = summary_facts(
        {**first, **{key: value for key, value in second.items() if value not in (None, "")}}
    )
    return {
        key: {"a": first.get(key), "b": second.get(key), "difference": _minus(first, second, key)}
        for key in keys
    }


def _minus(first: Summary, second: Summary, key: str) -> float | None:
    a, b = first.get(key), second.get(key)
    if not isinstance(a, int | float) or not isinstance(b, int | float) or isinstance(a, bool):
        return None
    return 0 if math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-12) else b - a


def summary_table(first: Summary, second: Summary) -> Table:
    """`summary_differences` as people read them."""
    a, b, rows = summary_facts(first), summary_facts(second), []
    for key, compared in summary_differences(first, second).items():
        change, fact = compared["difference"], a.get(key) or b[key]
        texts = (side.get(key, Fact("", "")).text for side in (a, b))
        signed = format(change, "+,d" if type(change) is int else "+,.4g") if change else ""
        rows.append((fact.label, *texts, signed or show(change), fact.unit))
    return text_table("Results", ("Result", "A", "B", "Difference", "Unit"), rows)


def text_table(title: str, labels: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    columns = [
        Column(label.lower(), label, np.array([row[place] for row in rows], TEXT))
        for place, label in enumerate(labels)
    ]
    return Table(title, columns)


def row_counts(differences: Table) -> dict[str, int]:
    """How many rows of a `difference_table` compare in each way."""
    matches = (DIFFERENT, ONLY_IN_A, ONLY_IN_B, SAME)
    return {match: int(np.count_nonzero(differences["match"] == match)) for match in matches}
