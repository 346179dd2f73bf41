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
    """Run a study, such as "diagnose", in this process, as the studio and `sestudio study` do.

    Raises `InputError` for an unknown kind, an invalid option, or a case that it cannot use.
    """
    check_network(network)
    if measurements is not None:
        check_fit(network, measurements)
    return run_study(kind, Case(network, measurements), options)
