"""The sentences that an estimate warns with."""

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.estimators.details import Details
from estimation.measurements.explanation import explain_unobservable
from estimation.measurements.model import Model
from estimation.measurements.screening import explain_ignored
from estimation.solver.covariance import alarm_threshold
from estimation.solver.solution import Solution
from estimation.wording import listed, named

METER_THE_DIRECTION = (
    "Meter both P and Q there: the magnitude or angle of a current does not fix them."
)


def warnings_of(details: Details, prefilter_residuals: Floats | None) -> list[str]:
    fit = details.fit
    given = fit.setup.measurements
    found = [f"The state is not plausible: {listed(fit.objections)}."] if fit.objections else []
    found += [*direction_warnings(fit.model, fit.solution), *fit.setup.warnings]
    found += fit.solution.warnings
    if (sizes := prefilter_residuals) is not None and (sizes > alarm_threshold(sizes)).any():
        flagged = np.flatnonzero(sizes > alarm_threshold(sizes))
        flagged = flagged[np.argsort(-sizes[flagged], kind="stable")]
        found.append(
            f"The prefilter flags {named('measurement', given.ids[flagged])}, "
            f"up to {sizes[flagged[0]]:,.1f} standard deviations off."
        )
    if fit.has_state:
        found += explain_unobservable(fit.model)
    if fit.status != "unobservable":
        found += explain_ignored(given, details.ignored[: len(given)], fit.values[: len(given)])
    return found


def ambiguous_buses(model: Model, solution: Solution) -> Ints:
    """The ids of the buses at which a second solution is far from this one."""
    ids, second = model.network.buses.id, solution.second
    return ids[second.nodes[model.topology.node_of_bus]] if second else ids[:0]


def direction_doubt(model: Model, solution: Solution) -> str:
    """A clause on what the search of flow directions leaves in doubt, or nothing."""
    if second := solution.second:
        how = "better" if second.excess < -1 else "as well"
        buses = named("bus", ambiguous_buses(model, solution), 4)
        return (
            f"the readings fit another state {how}, which lies far outside the standard deviations "
            f"at {buses}"
        )
    if solution.untried is not None:
        meters = named("measurement", model.ids_in(model.used & solution.untried[:, None]), 4)
        return (
            "there are too many flows of doubtful direction to try them all, so another state may "
            f"fit better near {meters}"
        )
    return ""


def direction_warnings(model: Model, solution: Solution) -> list[str]:
    doubt = direction_doubt(model, solution)
    return [f"{doubt[0].upper()}{doubt[1:]}. {METER_THE_DIRECTION}"] if doubt else []
