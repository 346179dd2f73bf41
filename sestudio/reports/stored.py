"""What figures are drawn from, for the studies and networks in the database."""

from functools import lru_cache

from sestudio.cases.models import StoredNetwork
from sestudio.reports.layout import Layout, lay_out
from sestudio.reports.plots.figure import Result
from sestudio.studies.models import Study


@lru_cache(maxsize=64)
def stored_layout(stored: StoredNetwork) -> Layout:
    """Cached by the network's id, which is safe because a stored network never changes."""
    return lay_out(stored.load())


def stored_result(study: Study) -> Result:
    stored = study.network
    return Result(
        stored.load(), study.summary, study.load_tables(), lambda _: stored_layout(stored)
    )
