"""A PMU whose angles are all off by the same amount, as a wrong clock or phase makes them.

A PMU is taken to be all the phasor measurements at one bus.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Bools, Floats
from estimation.diagnostics.correction_trial import CorrectionTrial, SignOrUnitError
from estimation.estimators.result import Estimate, fit_of
from estimation.measurements.measurement_set import MeasurementSet, types_of
from estimation.measurements.types import Quantity
from estimation.network.topology import wrapped
from estimation.solver.residual_covariance import ResidualCovariance
from estimation.wording import listed

_MAX_TRIED = 4
_MAX_STEPS = 8
# How much lower an objective must be to count as a better explanation.
_MARGIN = 4.0


@dataclass(frozen=True)
class _Offset:
    bus: int
    angle: float
    corrected: MeasurementSet
    result: Estimate


def pmu_offset(trial: CorrectionTrial) -> SignOrUnitError | None:
    meters, before = trial.measurements, trial.result
    phasors = trial.in_use & types_of(meters).needs_clock
    if len(np.unique(meters.buses[phasors])) < 2 or (before.plausible and not trial.alarmed):
        return None
    found = [_fit_offset(trial, phasors, bus) for bus in _likeliest(trial, phasors)]
    found = sorted((f for f in found if f.result.plausible), key=lambda f: f.result.objective)
    if not found or not _explains(trial, found[0], phasors & (meters.buses == found[0].bus)):
        return None
    best, ids = found[0], trial.network.buses.id
    tied = [f for f in found if f.result.objective < best.result.objective + _MARGIN]
    tied.sort(key=lambda offset: offset.bus)
    offsets = " or ".join(f"{np.degrees(f.angle):+.3g} degrees at bus {ids[f.bus]}" for f in tied)
    sentence = f"A PMU has a constant angle offset of {offsets}: without it, all its angles fit."
    if len(tied) > 1:
        sentence = f"A PMU has a constant angle offset, {offsets}: the data cannot say which."
    buses = [offset.bus for offset in tied]
    return SignOrUnitError(
        "pmu_offset",
        np.flatnonzero(phasors & np.isin(meters.buses, buses)),
        sentence,
        f"Check the clock and the phase wiring at {listed([f'bus {ids[b]}' for b in buses])}.",
        tied[0].corrected,
    )


def _likeliest(trial: CorrectionTrial, phasors: Bools) -> list[int]:
    """The buses whose phasors fit worst."""
    result, buses = trial.result, trial.measurements.buses
    sizes = result.normalized_residuals
    if np.isnan(sizes).all():
        model = fit_of(result).model
        linear = ResidualCovariance(model, fit_of(result).values, model.no_load_state())
        sizes = linear.normalized_residuals()[: len(buses)]
    misfit = np.bincount(buses[phasors], np.nan_to_num(sizes[phasors]) ** 2 - 1)
    candidates = np.unique(buses[phasors])
    return candidates[np.argsort(-misfit[candidates], kind="stable")][:_MAX_TRIED].tolist()


def _fit_offset(trial: CorrectionTrial, phasors: Bools, bus: int) -> _Offset:
    """Gauss-Newton on the offset, from the best of three phases if there is no estimate yet."""
    rows = phasors & (trial.measurements.buses == bus)

    def turned(angle: float) -> _Offset:
        corrected = _turn_back(trial.measurements, rows, angle)
        return _Offset(bus, float(wrapped(angle)), corrected, trial.estimate(corrected))

    offset = _Offset(bus, 0.0, trial.measurements, trial.result)
    if not trial.fits(trial.result):
        starts = [offset, turned(2 * np.pi / 3), turned(-2 * np.pi / 3)]
        offset = min(starts, key=lambda start: np.nan_to_num(start.result.objective, nan=np.inf))
    for _ in range(_MAX_STEPS):
        state = fit_of(offset.result).test.state
        if state is None:
            break
        values = fit_of(offset.result).values
        pattern = np.zeros(len(values))
        pattern[: len(rows)] = _slopes(offset.corrected, rows)
        covariance = ResidualCovariance(fit_of(offset.result).model, values, state)
        step, deviation = covariance.common_error(pattern)
        if not abs(step) > 0.01 * deviation:
            break
        offset = turned(offset.angle + step)
    return offset


def _explains(trial: CorrectionTrial, offset: _Offset, rows: Bools) -> bool:
    """Whether the PMU now fits, and better than it would without any one bad measurement."""
    before, after = trial.result, offset.result
    misfits = after.normalized_residuals[rows] > after.residual_threshold
    if rows.sum() < 2 or misfits.any() or not trial.fits(after):
        return False
    if not before.plausible:
        return True
    worst = np.nanmax(before.normalized_residuals)
    gain = before.objective - after.objective
    return bool(gain > max(worst, before.residual_threshold) ** 2 + _MARGIN)


def _turn_back(meters: MeasurementSet, rows: Bools, angle: float) -> MeasurementSet:
    rectangular = np.cos(angle) * meters.values - np.sin(angle) * _slopes(meters, rows)
    values = np.where(types_of(meters).is_angle, wrapped(meters.values - angle), rectangular)
    return meters.edit(rows, values=values[rows])


def _slopes(meters: MeasurementSet, rows: Bools) -> Floats:
    """How each reading moves with the offset."""
    derivatives = (rows & types_of(meters).is_angle).astype(float)
    for own, other, sign in ((Quantity.I_RE, Quantity.I_IM, -1), (Quantity.I_IM, Quantity.I_RE, 1)):
        for row in np.flatnonzero(rows & (meters.quantities == own)):
            partner = (
                rows & (meters.quantities == other) & (meters.branches == meters.branches[row])
            )
            derivatives[row] = sign * meters.values[partner].mean() if partner.any() else 0
    return derivatives
