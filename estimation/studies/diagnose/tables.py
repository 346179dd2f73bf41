"""The scores behind a diagnosis, and how those of the leading suspects move together."""

import numpy as np

from estimation.arrays import TEXT
from estimation.diagnostics.correlation import correlations
from estimation.diagnostics.diagnosis import Diagnosis
from estimation.diagnostics.linearisation import Linearisation
from estimation.studies.diagnose.suspects import SuspectList
from estimation.studies.report import Column, Table
from estimation.studies.tables.measurements import meter_columns
from estimation.studies.tables.parameters import parameter_columns

_MAX_CORRELATED = 15


def score_tables(diagnosis: Diagnosis) -> dict[str, Table]:
    """Every normalised residual and multiplier, before any suspect is corrected."""
    fit, scores = diagnosis.original, diagnosis.scores
    network = fit.model.network
    meters = [
        *meter_columns(network, fit.model.measurements),
        Column("normalized_residual", "Normalised residual", scores.measurements, style=",.2f"),
    ]
    parameters = [
        *parameter_columns(network, fit.parameters),
        Column("value", "In the model", fit.parameters.values(network), "pu", ".6g"),
        Column("normalized_multiplier", "Normalised multiplier", scores.parameters, style=",.2f"),
    ]
    return {
        "measurements": Table("Measurements", meters),
        "parameters": Table("Parameters", parameters),
    }


def correlation_table(diagnosis: Diagnosis, suspects: SuspectList) -> Table:
    """A row for each two of the leading readings and parameters, in the corrected model."""
    leading = {
        entry.cause: (rank, entry.id)
        for rank, entry in reversed(list(enumerate(suspects.entries, start=1)))
        if entry.cause and entry.kind != "topology"
    }
    causes = sorted(leading, key=leading.__getitem__)[:_MAX_CORRELATED]
    matrix = correlations(Linearisation(diagnosis.final).left_by_state(causes))
    ranks = np.array([leading[cause][0] for cause in causes], np.int64)
    ids = np.array([leading[cause][1] for cause in causes], TEXT)
    first, second = np.triu_indices(len(causes), 1)
    return Table(
        "Correlations",
        [
            Column("first", "Suspect", ranks[first]),
            Column("first_id", "Id", ids[first]),
            Column("second", "Other suspect", ranks[second]),
            Column("second_id", "Other id", ids[second]),
            Column("correlation", "Correlation", matrix[first, second], style=".4f"),
        ],
    )
