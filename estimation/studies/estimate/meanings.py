"""What each table of an estimate means."""

from estimation.studies.meaning import (
    FAILED_ESTIMATES,
    RAREST_STATUSES,
    TableMeaning,
    status_mark,
)
from estimation.studies.tables.measurements import ADDITIONS, LARGEST_RESIDUALS
from estimation.studies.tables.state import BRANCHES, BUSES

_BAD_DATA = status_mark("bad data", "suspect", "removed")

TABLES = {
    "buses": BUSES,
    "branches": BRANCHES,
    "measurements": TableMeaning(
        rankings=(LARGEST_RESIDUALS, RAREST_STATUSES),
        marks=(_BAD_DATA,),
        not_subtracted=("critical_set",),
        at_bus=("id", "value", "estimate", "unit", "normalized_residual", "status"),
    ),
    "bad_data": TableMeaning(marks=(_BAD_DATA,), not_subtracted=("error",)),
    "pseudo_measurements": TableMeaning(at_bus=("id", "value", "estimate", "unit")),
    "additions": ADDITIONS,
    "parameters": TableMeaning(
        not_subtracted=("error", "normalized_error"), at_bus=("id", "value", "estimate")
    ),
    "iterations": TableMeaning(keys=("iteration",)),
    "areas": TableMeaning(keys=("subsystem",), marks=FAILED_ESTIMATES),
    "tie_lines": TableMeaning(keys=("branch",)),
    "borders": TableMeaning(
        keys=("bus", "subsystem"), at_bus=("subsystem", "local_vm_pu", "local_va_deg")
    ),
    "breakers": TableMeaning(keys=("branch",)),
}
