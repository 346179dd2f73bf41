"""What the `estimate` study adds when the method allows for uncertain parameters."""

import numpy as np

from estimation.estimators.result import Estimate, fit_of
from estimation.solver.parameters.fit import ParameterFit
from estimation.studies.report import Column, Table
from estimation.studies.tables.parameters import parameter_columns


def variance_columns(result: Estimate) -> list[Column]:
    """Each standard deviation split by its cause. The two parts add up in their squares."""
    if fit_of(result).parameter_fit is None:
        return []
    columns = []
    for name, label, unit, total, part in (
        ("vm", "Voltage", "pu", result.vm_std_pu, result.vm_std_parameters_pu),
        ("va", "Angle", "deg", result.va_std_deg, result.va_std_parameters_deg),
    ):
        rest = np.sqrt(np.maximum(total**2 - part**2, 0))
        columns += [
            Column(f"{name}_std_{cause}_{unit}", f"{label} std, {cause}", values, unit, ".2e")
            for cause, values in (("meters", rest), ("parameters", part))
        ]
    return columns


def parameter_error_table(fit: ParameterFit) -> Table:
    network, parameters = fit.uncertain.network, fit.uncertain.parameters
    values = parameters.values(network)
    return Table(
        "Parameters",
        [
            *parameter_columns(network, parameters),
            Column("value", "In the model", values, "pu", ".6g"),
            Column("sigma", "Sigma", fit.uncertain.sigmas, "pu", ".3g"),
            Column("estimate", "Estimate", values + fit.corrections, "pu", ".6g"),
            Column("estimate_std", "Estimate std", fit.standard_deviations, "pu", ".3g"),
            Column("error", "Error", -fit.corrections, "pu", ".3g"),
            Column("normalized_error", "Normalised error", fit.normalized_corrections, style=".2f"),
        ],
    )
