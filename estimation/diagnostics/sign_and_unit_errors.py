"""The common sign and unit errors in a measurement file, each recognised by undoing it.

A mistake is claimed only if the measurements do not fit as they are, and do once it is undone.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import chdtri

from estimation.arrays import Bools, Floats
from estimation.diagnostics.correction_trial import CorrectionTrial, SignOrUnitError
from estimation.diagnostics.pmu_offsets import pmu_offset
from estimation.diagnostics.spread import comes_from_one_branch
from estimation.estimators.result import Estimate, details_of
from estimation.measurements.measurement_set import NO_BRANCH, types_of
from estimation.measurements.types import Quantity
from estimation.measurements.units import shown_units
from estimation.wording import counted

# A mistake in a whole column leaves at least this share of the residuals beyond three sigmas.
_WIDESPREAD = 0.05
# Fewer measurements than this make no pattern.
_PATTERN = 3
# Nor do errors in less than this share of them.
_FEW = 0.03
# Undoing one must divide the objective by this much.
_IMPROVEMENT = 4.0
# Corrected powers would not average more than so many times the network file's mean injection.
_MAX_DEMANDS = 30.0
# A single reading, corrected, must come this close to its estimate, in standard deviations...
_MATCH = 3.0
# ...and the estimate must be this far from zero, or any error might look like a mistake by chance.
_DISTINCT = 12.0


def find_sign_and_unit_errors(
    result: Estimate, on_refit: Callable[[], None] = lambda: None
) -> list[SignOrUnitError]:
    """Either one mistake in many measurements, or those in single ones, largest first.

    `on_refit` is called before each estimate that tries one out.
    """
    trial = CorrectionTrial(result.before_removal, on_refit)
    if result.status == "unobservable":
        return []
    shared = _in_powers(trial) or _variances_as_sigmas(trial) or pmu_offset(trial)
    return [shared] if shared else list(_in_single_readings(trial))


def _in_powers(trial: CorrectionTrial) -> SignOrUnitError | None:
    before = trial.result
    sizes = before.normalized_residuals[~np.isnan(before.normalized_residuals)]
    if before.plausible and (not trial.alarmed or np.mean(sizes > 3) < _WIDESPREAD):
        return None
    best, lowest = None, np.nan_to_num(before.objective, nan=np.inf) / _IMPROVEMENT
    for mistake in (*_load_conventions(trial), *_per_unit_powers(trial)):
        after = trial.estimate(mistake.corrected)
        if trial.fits(after) and after.objective < lowest:
            if after.chi_square_passed:
                return mistake
            best, lowest = mistake, after.objective / _IMPROVEMENT
    return best


def _load_conventions(trial: CorrectionTrial) -> Iterator[SignOrUnitError]:
    meters = trial.measurements
    at_bus = meters.branches == NO_BRANCH
    loads = at_bus & ~trial.network.has_generator()[meters.buses]
    powers = trial.in_use & types_of(meters).is_power
    choices = {
        "injections": at_bus & powers,
        "P injections": at_bus & trial.has(Quantity.P),
        "Q injections": at_bus & trial.has(Quantity.Q),
        "injections at load buses": loads & powers,
    }
    for name, rows in _worth_trying(trial, choices, abs(meters.values) > 3 * meters.sigmas):
        yield SignOrUnitError(
            "load_convention",
            np.flatnonzero(rows),
            f"The {name} are in load convention: with the signs of all {rows.sum():,} reversed, "
            "the measurements fit.",
            f"Reverse the signs of the {name}. An injection is generation minus load.",
            meters.edit(rows, values=0 - meters.values[rows]),
        )


def _per_unit_powers(trial: CorrectionTrial) -> Iterator[SignOrUnitError]:
    meters, base = trial.measurements, trial.network.base_mva
    powers = trial.in_use & types_of(meters).is_power & (meters.units != "pu")
    at_bus = meters.branches == NO_BRANCH
    choices = {"powers": powers, "injections": powers & at_bus, "flows": powers & ~at_bus}
    demand = abs(trial.network.scheduled_injection()).mean() or np.inf
    for name, rows in _worth_trying(trial, choices, meters.values != 0):
        # Trying costs an estimate that cannot converge.
        if abs(meters.values[rows]).mean() * base > _MAX_DEMANDS * demand:
            continue
        for factor, also in ((1, ""), (base, " and their sigmas")):
            yield SignOrUnitError(
                "per_unit_as_mw",
                np.flatnonzero(rows),
                f"The {name}{also} are in per unit, but were read as MW and Mvar: multiplied by "
                f"{base:g}, all {rows.sum():,} fit.",
                f"Give the {name} the unit pu, or multiply them{also} by {base:g}."
                if also
                else f"Multiply the {name} by {base:g}, but not their sigmas.",
                meters.edit(
                    rows, values=base * meters.values[rows], sigmas=factor * meters.sigmas[rows]
                ),
            )


def _worth_trying(
    trial: CorrectionTrial, choices: dict[str, Bools], telling: Bools
) -> Iterator[tuple[str, Bools]]:
    """The choices that differ, and hold enough telling rows to speak of a pattern."""
    seen = set()
    for name, rows in choices.items():
        count = int((rows & telling).sum())
        if count < _PATTERN or rows.tobytes() in seen or _explained_by_few(trial, count):
            continue
        seen.add(rows.tobytes())
        yield name, rows


def _explained_by_few(trial: CorrectionTrial, count: int) -> bool:
    """Whether gross errors in a small part of so many measurements account for the whole misfit."""
    found = details_of(trial.result).bad_data
    return 0 < len(found.suspects) < max(_PATTERN, _FEW * count) and bool(found.cleared.all())


def _variances_as_sigmas(trial: CorrectionTrial) -> SignOrUnitError | None:
    """The residuals of every type of meter must scatter as they should, and not have before."""
    meters, before = trial.measurements, _scatter_by_type(trial, trial.result, 1e-6)
    if before.all() and trial.result.status != "diverged":
        return None
    rows = trial.in_use & (meters.sigmas > 0)
    # Larger sigmas would hide gross errors too.
    suspects = details_of(trial.result).bad_data.suspects
    if _explained_by_few(trial, int(rows.sum())) or (
        len(suspects) == 1 and not suspects[0].removable
    ):
        return None
    shown = shown_units(trial.network, meters)[1][rows]
    for size, unit in ((shown, ""), (1.0, " in per unit")):
        corrected = meters.edit(rows, sigmas=np.sqrt(meters.sigmas[rows] * size))
        after = trial.estimate(corrected)
        scatters_rightly = trial.fits(after) and _scatter_by_type(trial, after, 1e-3).all()
        # Larger sigmas can hide a wrong branch as well.
        if scatters_rightly and not comes_from_one_branch(after):
            return SignOrUnitError(
                "variance_as_sigma",
                np.flatnonzero(rows),
                f"The sigmas are variances{unit}: with their square roots, all "
                f"{counted(int(rows.sum()), 'measurement')} scatter as they should.",
                f"Replace each sigma by its square root{unit}.",
                corrected,
            )
    return None


def _scatter_by_type(trial: CorrectionTrial, result: Estimate, chance: float) -> Bools:
    """For each type of meter, whether a scatter like its own is more likely than `chance`."""
    tested = ~np.isnan(result.normalized_residuals)
    types = trial.measurements.quantities[tested]
    counts, squares = (
        np.bincount(types),
        np.bincount(types, result.normalized_residuals[tested] ** 2),
    )
    # Residuals are not independent, and no real sigma is right to better than a tenth.
    freedom = np.clip(counts / 2, 1, 200)
    low, high = (counts * chdtri(freedom, tail) / freedom for tail in (1 - chance, chance))
    return (counts < _PATTERN) | ((low < squares) & (squares < high))


def _in_single_readings(trial: CorrectionTrial) -> Iterator[SignOrUnitError]:
    meters, found = trial.measurements, details_of(trial.result).bad_data
    units = shown_units(trial.network, meters)[0]
    for suspect in found.suspects:
        row = suspect.row
        if len(suspect.rows) > 1 or row >= len(meters):
            continue
        estimate, spread = meters.values[row] - found.residuals[row], found.deviations[row]
        name, base = meters.ids[row], trial.network.base_mva
        is_power = types_of(meters).is_power[row]
        if _matches(-meters.values[row], estimate, spread):
            yield SignOrUnitError(
                "flipped_sign",
                suspect.rows,
                f"{name} has its sign flipped: reversed, it agrees with the other meters.",
                f"Reverse the sign of {name}.",
                meters.edit(row, values=-meters.values[row]),
            )
        elif is_power and units[row] in ("MW", "Mvar"):
            # Noise around zero can match by chance, as happens beside a wrong branch.
            if abs(meters.values[row]) < _MATCH * meters.sigmas[row] and len(found.suspects) > 1:
                continue
            sigma = _sigma_in_per_unit(
                meters.sigmas, trial.in_use & types_of(meters).is_power, row, base
            )
            spread = np.sqrt(spread**2 - meters.sigmas[row] ** 2 + sigma**2)
            if _matches(base * meters.values[row], estimate, spread):
                yield SignOrUnitError(
                    "per_unit_as_mw",
                    suspect.rows,
                    f"{name} is in per unit, but was read as {units[row]}: multiplied by "
                    f"{base:g}, it agrees with the other meters.",
                    f"Multiply {name} by {base:g}.",
                    meters.edit(row, values=base * meters.values[row], sigmas=sigma),
                )


def _matches(corrected: float, estimate: float, spread: float) -> bool:
    return bool(abs(corrected - estimate) < _MATCH * spread < _MATCH / _DISTINCT * abs(estimate))


def _sigma_in_per_unit(sigmas: Floats, powers: Bools, row: int, base: float) -> float:
    """The row's sigma, multiplied like its value if that brings it nearer those of the others."""
    mistaken = sigmas[row] * np.sqrt(base) < np.median(sigmas[powers])
    return float(sigmas[row] * (base if mistaken else 1))
