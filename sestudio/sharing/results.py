"""Whether a result that came in a case file can be shown. Anyone may have written it."""

import re

import numpy as np

from estimation import Network
from estimation.studies.diagnose.corrections import correctable
from estimation.studies.registry import KINDS, with_meanings
from estimation.studies.report import Column, Table
from sestudio.presentation.excerpts import excerpt
from sestudio.presentation.summaries import option_facts, summary_facts
from sestudio.presentation.tables import marked_rows
from sestudio.reports.buses import bus_tables
from sestudio.reports.figures import draw
from sestudio.reports.layout import Layout
from sestudio.reports.plots.figure import Result
from sestudio.sharing.case_file import StudyRecord
from sestudio.sharing.package import Refusal

# A style goes to `format`, where a large width or precision would fill the memory.
_STYLE = re.compile(r"[+ ]?,?(\.\d{1,2})?[defg%]?")


def check_result(study: StudyRecord, network: Network, tables: dict[str, Table]) -> None:
    """Raises `Refusal`. What a kind's pages expect of its tables shows only by drawing them."""
    for name, table in tables.items():
        named_apart = len({column.name for column in table.columns}) == len(table.columns) > 0
        sound = all(_is_sound(column, len(table)) for column in table.columns)
        if not (isinstance(table.title, str) and named_apart and sound):
            raise Refusal(f"its table {name} is damaged")
    try:
        summary_facts(study.summary)
        if study.kind in KINDS:
            option_facts(KINDS[study.kind].options, study.options)
        tables = with_meanings(study.kind, tables)
        for table in tables.values():
            marked_rows(table)
            excerpt(table, most=1)
        correctable(tables)
        bus_tables(network, tables, int(network.buses.id[0]))
        if study.status == "succeeded":
            for figure in draw(study.kind, Result(network, study.summary, tables, _in_rows)):
                figure.spec  # noqa: B018 (which is worked out on demand)
    except Exception as error:
        raise Refusal(f"its result is not that of the study {study.kind} on its network") from error


def _is_sound(column: Column, length: int) -> bool:
    texts, dtype = (column.name, column.label, column.unit, column.style), column.values.dtype
    return (
        all(isinstance(text, str) for text in texts)
        and column.values.shape == (length,)
        and (dtype.kind in "biuT" or (dtype.kind == "f" and dtype.itemsize <= 8))
        and _STYLE.fullmatch(column.style) is not None
        and not (dtype.kind == "f" and column.style.endswith("d"))
    )


def _in_rows(network: Network) -> Layout:
    """Any places will do, and the real ones take seconds to find."""
    return Layout(np.column_stack(np.divmod(np.arange(len(network.buses)), 10)).astype(float))
