"""The public way to run any kind of study."""

from typing import Any

from estimation.measurements.measurement_set import MeasurementSet
from estimation.measurements.screening import check_fit
from estimation.network.model import Network, check_network
from estimation.studies.kind import Case
from estimation.studies.registry import run_study
from estimation.studies.report import Report


def study(
    kind: str, network: Network, measurements: MeasurementSet | None = None, **options: Any
) -> Report:
    """Run a study in this process, as the studio and `sestudio study` do.

    Args:
        kind: The kind of study, such as "estimate", "diagnose" or "placement".
        network: The network.
        measurements: Its measurements. Some kinds, such as "power-flow", need none.
        **options: The options of that kind, as the manual's reference of studies lists them.

    Returns:
        The report. A study that finds no answer also returns one, whose verdict says why.

    Raises:
        InputError: The kind is unknown, an option is invalid, or the study cannot use this network
            or these measurements.
    """
    check_network(network)
    if measurements is not None:
        check_fit(network, measurements)
    return run_study(kind, Case(network, measurements), options)
