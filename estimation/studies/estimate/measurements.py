"""An estimate's tables of measurements: all of them, the bad ones, and the added ones."""

import numpy as np

from estimation.arrays import TEXT, Floats, Ints, Texts
from estimation.diagnostics.correction_trial import SignOrUnitError
from estimation.diagnostics.observability import ObservabilityAnalysis
from estimation.estimators.result import Estimate, details_of, fit_of
from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import estimates_from
from estimation.measurements.units import shown_units
from estimation.network.model import Network
from estimation.studies.observability.report import critical_set_column
from estimation.studies.report import Column, Table
from estimation.studies.tables.measurements import meter_columns
from estimation.wording import listed

_MISTAKE_NOTES = {
    "flipped_sign": "its sign is flipped",
    "load_convention": "it is in load convention",
    "per_unit_as_mw": "it is in per unit",
    "variance_as_sigma": "its sigma is a variance",
    "pmu_offset": "its PMU has a constant angle offset",
}


def measurement_tables(
    result: Estimate, seen: ObservabilityAnalysis, mistakes: list[SignOrUnitError]
) -> dict[str, Table]:
    status, notes = _findings(result, mistakes)
    tables = {"measurements": _measurement_table(result, seen, status, notes)}
    if details_of(result).bad_data.suspects and not any(mistake.is_shared for mistake in mistakes):
        tables["bad_data"] = _bad_data_table(seen.network, result, status, notes)
    if len(pseudo := pseudo_rows(result)):
        meters = fit_of(result).measurements.take(pseudo)
        columns = _reading_columns(seen.network, meters, details_of(result).residuals[pseudo])
        tables["pseudo_measurements"] = Table("Pseudo-measurements", columns)
    return tables


def pseudo_rows(result: Estimate) -> Ints:
    """The rows of `all_measurements` that were added, and are not zero injections."""
    count = len(result.measurements)
    return count + np.flatnonzero(fit_of(result).measurements.sigmas[count:] > 0)


def _findings(result: Estimate, mistakes: list[SignOrUnitError]) -> tuple[Texts, Texts]:
    """The status of each measurement and a note on it, running on into the added rows."""
    found, meters, count = (
        details_of(result).bad_data,
        fit_of(result).measurements,
        len(result.measurements),
    )
    status = np.where(details_of(result).removed, "removed", "suspect").astype(TEXT)
    notes = np.full(len(meters), "", TEXT)
    status[:count], notes[:count] = result.measurement_status, result.ignored_because
    if any(mistake.is_shared for mistake in mistakes):
        status[status == "suspect"] = "used"
    elif found.suspects:
        source = "a suspect nearby"
        if len(found.suspects) == 1:
            source = listed(meters.ids[found.suspects[0].rows], 3, "or")
        smeared = found.cleared[:count] & (result.normalized_residuals > result.residual_threshold)
        notes[np.flatnonzero(smeared)] = f"its residual comes from the error in {source}"
        for suspect in found.suspects:
            notes[suspect.rows] = ""
            if len(suspect.rows) > 1:
                group = listed(meters.ids[suspect.rows], 4, "or")
                notes[suspect.rows] = f"not identifiable: the error is in {group}"
            elif meters.sigmas[suspect.row] == 0:
                notes[suspect.row] = "it is declared exact, but the meters contradict it"
            elif not suspect.removable:
                notes[suspect.row] = "it looks wrong, but observability depends on it"
            elif found.impossible[suspect.row]:
                notes[suspect.row] = "no plausible state gives such a reading"
    for mistake in mistakes:
        notes[mistake.rows] = _MISTAKE_NOTES[mistake.kind]
        if mistake.kind != "variance_as_sigma":
            status[mistake.rows[status[mistake.rows] == "used"]] = "suspect"
    return status, notes


def _reading_columns(network: Network, meters: MeasurementSet, residuals: Floats) -> list[Column]:
    units, size = shown_units(network, meters)
    return [
        *meter_columns(network, meters),
        Column("unit", "Unit", units),
        Column("value", "Reading", meters.values / size, style=",.6g"),
        Column("sigma", "Sigma", meters.sigmas / size, style=".3g"),
        Column(
            "estimate", "Estimate", estimates_from(meters.values, residuals) / size, style=",.6g"
        ),
        Column("residual", "Residual", residuals / size, style=",.4g"),
    ]


def _normalized_column(sizes: Floats) -> Column:
    return Column("normalized_residual", "Normalised residual", sizes, style=",.2f")


def _measurement_table(
    result: Estimate, seen: ObservabilityAnalysis, status: Texts, notes: Texts
) -> Table:
    meters, early = result.measurements, []
    if (sizes := result.prefilter_residuals) is not None:
        early = [Column("prefilter_residual", "Prefilter residual", sizes, style=".2f")]
    return Table(
        "Measurements",
        [
            *_reading_columns(seen.network, meters, result.residuals),
            _normalized_column(result.normalized_residuals),
            *early,
            Column("status", "Status", status[: len(meters)]),
            critical_set_column(seen, len(meters)),
            Column("note", "Note", notes[: len(meters)]),
        ],
    )


def _bad_data_table(network: Network, result: Estimate, status: Texts, notes: Texts) -> Table:
    """Largest error first. An estimate here is what the other measurements say."""
    suspects = details_of(result).bad_data.suspects
    rows = np.concatenate([suspect.rows for suspect in suspects])
    counts = np.array([len(suspect.rows) for suspect in suspects])
    identifiable = np.repeat(counts == 1, counts)
    residuals = np.where(identifiable, details_of(result).bad_data.residuals[rows], np.nan)
    return Table(
        "Bad data",
        [
            Column("error", "Error", np.repeat(np.arange(1, len(suspects) + 1), counts)),
            *_reading_columns(network, fit_of(result).measurements.take(rows), residuals),
            _normalized_column(np.repeat([suspect.size for suspect in suspects], counts)),
            Column("identifiable", "Identifiable", identifiable),
            Column("status", "Status", status[rows]),
            Column("note", "Note", notes[rows]),
        ],
    )
