"""The measurements that one fit points to, by the largest normalised residual."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Floats, Ints
from estimation.measurements.critical import NO_SET, CriticalMeasurements
from estimation.measurements.measurement_set import types_of
from estimation.measurements.model import Model
from estimation.measurements.screening import Ignored
from estimation.measurements.types import Quantity
from estimation.solver.plausibility import HIGHEST, LOWEST
from estimation.solver.residual_covariance import ResidualCovariance

# Residuals this closely correlated are told apart only if their squares differ by the margin.
# The wrong one then wins at most 2.3% of the time.
_CLOSE, _MARGIN = 0.9, 4.0
_IDENTICAL = 1 - 1e-6
# A critical meter with less redundancy than this would have to be absurdly wrong to show.
_FAINT_SHARE = 0.01
# A residual that another error moves by more than this must wait until that error is out.
_DISTURBED = 1.0
# So must one this much smaller than the largest, whose effects are not quite linear.
_DWARFED = 10.0
# With more than so many alarms, a median scatter above the limit is the sigmas' fault.
_CROWD, _SCATTER_LIMIT = 50, 2.0
# Unless one error explains this share of the objective, and so may be the cause of the scatter.
_TELLING_SHARE = 0.1
_MEDIAN_SIZE = 0.6745
_MAX_COLUMNS = 1000


@dataclass(frozen=True)
class Suspect:
    """One gross error, in one of `rows`: the data do not say which. `row` stands for them all.

    `size` is its normalised residual. It is `removable` if it is pinned on one measurement that is
    neither exact nor needed for observability.
    """

    row: int
    rows: Ints
    size: float
    removable: bool


def pick_suspects(
    model: Model,
    criticality: CriticalMeasurements,
    covariance: ResidualCovariance,
    normalized: Floats,
    threshold: float,
) -> list[Suspect]:
    """The errors that do not disturb one another, largest first, from signed residuals."""
    bar = _bar(normalized, covariance, threshold)
    normalized = np.nan_to_num(normalized)
    rest, disturbance = normalized.copy(), np.zeros(len(normalized))
    alarms = np.flatnonzero(abs(normalized) > bar)
    suspects: list[Suspect] = []
    least = 0.0
    for row in alarms[np.argsort(-abs(normalized[alarms]), kind="stable")].tolist():
        if covariance.columns_solved >= _MAX_COLUMNS or abs(normalized[row]) < least:
            break
        if abs(rest[row]) <= bar:
            continue
        correlation = covariance.correlations(row)
        if disturbance[row] <= _DISTURBED:
            rows = _rivals(row, correlation, normalized, criticality)
            suspects.append(_blame(rows, model, criticality, covariance, normalized))
            if not criticality.critical[suspects[-1].row]:
                least = max(least, abs(normalized[row]) / _DWARFED)
        shift = correlation * rest[row]
        rest -= shift
        np.maximum(disturbance, abs(shift), out=disturbance)
    return suspects


def _bar(normalized: Floats, covariance: ResidualCovariance, threshold: float) -> float:
    """The threshold, raised to stand out from the scatter if that is general."""
    sizes = abs(normalized[~np.isnan(normalized)])
    if np.count_nonzero(sizes > threshold) <= _CROWD:
        return threshold
    scatter = float(np.median(sizes)) / _MEDIAN_SIZE
    if scatter < _SCATTER_LIMIT:
        return threshold
    objective = np.nansum(normalized**2 * covariance.variances / covariance.sigmas**2)
    return max(threshold, min(threshold * scatter, np.sqrt(_TELLING_SHARE * objective)))


def _rivals(
    row: int, correlation: Floats, normalized: Floats, criticality: CriticalMeasurements
) -> Ints:
    """The measurements in which an error would explain the residuals as well as one in `row`."""
    rival = (abs(correlation) > _CLOSE) & (normalized[row] ** 2 - normalized**2 < _MARGIN)
    rival |= abs(correlation) > _IDENTICAL
    if criticality.critical_set[row] != NO_SET:
        rival |= criticality.critical_set == criticality.critical_set[row]
    return np.flatnonzero(rival)


def _blame(
    rows: Ints,
    model: Model,
    criticality: CriticalMeasurements,
    covariance: ResidualCovariance,
    normalized: Floats,
) -> Suspect:
    """Rows declared exact, and faintly checked ones, are blamed only if no other will do."""
    exact, critical = model.measurements.sigmas[rows] == 0, criticality.critical[rows]
    faint = critical & (covariance.variances[rows] < _FAINT_SHARE * covariance.sigmas[rows] ** 2)
    size = float(abs(normalized[rows]).max())
    if (likely := ~exact & ~faint).any():
        rows, exact, critical = rows[likely], exact[likely], critical[likely]
    row = rows[np.lexsort((-abs(normalized[rows]), critical))[0]]
    return Suspect(int(row), rows, size, len(rows) == 1 and not (exact[0] or critical[0]))


def impossible_readings(model: Model, values: Floats) -> Bools:
    """The readings in use that no plausible state comes near."""
    meters, layout = model.measurements, model.layout
    reach = model.admittance_sums * HIGHEST**2
    limit = np.where(meters.quantities == Quantity.VM, HIGHEST, reach[layout.slot // 2])
    limit[types_of(meters).is_angle] = np.inf
    if layout.sums is not None:
        limit[layout.sums.meter] = np.inf
    slack = 10 * meters.sigmas
    low = (meters.quantities == Quantity.VM) & (values < LOWEST - slack)
    return (low | (abs(values) > limit + slack)) & (model.ignored == Ignored.NO)
