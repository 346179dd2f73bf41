"""An estimate judged in one plain sentence, with what to do next."""

import numpy as np

from estimation.estimators.result import Estimate
from estimation.studies.report import Scalar
from estimation.wording import counted


def estimate_verdict(result: Estimate) -> dict[str, Scalar]:
    outcome, verdict, next_step = _judge(result)
    summary: dict[str, Scalar] = {"outcome": outcome, "verdict": verdict}
    if next_step:
        summary["next_step"] = next_step
    return summary


def _judge(result: Estimate) -> tuple[str, str, str]:
    if result.status == "unobservable":
        verdict = f"The network is unobservable. {result.explanation}"
        return "none", verdict, "Add meters, or declare the buses that inject nothing."
    if result.status == "diverged":
        verdict = f"The estimate diverged. {result.explanation}"
        if result.method == "auto":
            return (
                "none",
                verdict,
                "Check the units and signs of the readings, and the branch statuses.",
            )
        return "none", verdict, "Try the method auto."
    if not result.plausible:
        verdict = "The best fit to the measurements is not a state that a power system can be in."
        return (
            "doubtful",
            verdict,
            "Check the units and signs of the readings, and the branch statuses.",
        )

    angles_only = np.isnan(result.vm_pu).all()
    unknown = int(np.isnan(result.va_deg if angles_only else result.voltage).sum())
    done = f"The estimate converged in {counted(result.iterations, 'iteration')}"
    if unknown:
        done = f"The estimate covers all but {counted(unknown, 'bus')}"
    residuals = np.nan_to_num(result.normalized_residuals)
    worst = int(np.argmax(residuals))
    misfit = residuals[worst] > result.residual_threshold or result.chi_square_passed is False
    if angles_only and misfit:
        verdict = f"{done}, but its lossless model does not fit the measurements."
        return "doubtful", verdict, "Try the method auto before blaming a meter."
    if residuals[worst] > result.residual_threshold:
        verdict = (
            f"{done}, but the measurements do not fit: {result.measurements.ids[worst]} is "
            f"{residuals[worst]:,.1f} standard deviations off."
        )
        return "doubtful", verdict, "Check that meter, and the network's data around it."
    if result.chi_square_passed is False:
        verdict = f"{done}, but the measurements scatter more than their sigmas allow."
        return "doubtful", verdict, "Check the sigmas: no single meter stands out."
    if result.degrees_of_freedom <= 0:
        verdict = f"{done}, but no measurement is redundant, so an error in one could not show."
        return "doubtful", verdict, "Add meters to check the others."
    verdict = f"{done}, and the measurements agree with it to within their accuracy."
    return ("doubtful", verdict, result.explanation) if unknown else ("good", verdict, "")
