"""How well a network's parameters are known, and networks drawn from that knowledge."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from estimation.arrays import Floats
from estimation.errors import InputError, option_problem
from estimation.network.model import Network
from estimation.network.parameters import Kind, Parameters
from estimation.options import Options, option
from estimation.wording import named

_LARGEST_SHARE = 0.5


def parameter_share(title: str, help: str, advanced: bool = True) -> Any:
    return option(None, title, help, advanced=advanced, ge=0, le=_LARGEST_SHARE)


@dataclass(frozen=True)
class UncertainParameters:
    """The parameters that are not known exactly, and their standard deviations in per unit."""

    network: Network
    parameters: Parameters
    sigmas: Floats

    def draw(self, random: np.random.Generator) -> Network:
        """The network with an independent normal error in each of them."""
        errors = self.sigmas * random.standard_normal(len(self.sigmas))
        return self.parameters.applied(self.network, self.parameters.values(self.network) + errors)


class UncertaintyOptions(Options):
    """Standard deviations as fractions of each value. The most specific one given is used."""

    parameter_sigma: float | None = parameter_share(
        "Parameter sigma",
        "This is the standard deviation of each branch's r, x and b, as a fraction of its value. "
        "For example, 0.05 is 5%.",
        advanced=False,
    )
    r_sigma: float | None = parameter_share(
        "Resistance sigma",
        "This is the standard deviation of each resistance, as a fraction of its value. If it is "
        "empty, the parameter sigma is used.",
    )
    x_sigma: float | None = parameter_share(
        "Reactance sigma",
        "This is the standard deviation of each reactance, as a fraction of its value. If it is "
        "empty, the parameter sigma is used.",
    )
    b_sigma: float | None = parameter_share(
        "Charging sigma",
        "This is the standard deviation of each line charging susceptance, as a fraction of its "
        "value. If it is empty, the parameter sigma is used.",
    )
    tap_sigma: float | None = parameter_share(
        "Tap sigma",
        "This is the standard deviation of each tap ratio, as a fraction of its value. If it is "
        "empty, the tap ratios are taken as exact.",
    )
    shunt_sigma: float | None = parameter_share(
        "Shunt sigma",
        "This is the standard deviation of each bus shunt, as a fraction of its value. If it is "
        "empty, the shunts are taken as exact.",
    )
    uncertain_branches: list[int] = option(
        [],
        "Branches with their own sigma",
        "Give the ids of the branches whose r, x and b use the branch sigmas instead of the "
        "sigmas above.",
        advanced=True,
    )
    branch_sigmas: list[Annotated[float, Field(ge=0, le=_LARGEST_SHARE)]] = option(
        [],
        "Branch sigmas",
        "Give one parameter sigma for each of those branches, or a single one for all of them.",
        advanced=True,
    )

    @model_validator(mode="after")
    def _one_sigma_a_branch(self) -> Self:
        branches, sigmas = len(self.uncertain_branches), len(self.branch_sigmas)
        if sigmas != branches and not (sigmas == 1 and branches):
            raise ValueError(
                "branch_sigmas needs one entry for each of uncertain_branches, or one for them all"
            )
        if len(set(self.uncertain_branches)) < branches:
            raise ValueError("uncertain_branches names a branch twice")
        return self

    @property
    def gives_uncertainty(self) -> bool:
        return any(
            getattr(self, name) not in (None, []) for name in UncertaintyOptions.model_fields
        )

    def uncertain_parameters(self, network: Network) -> UncertainParameters:
        """Raises `InputError` if a branch is not in the network."""
        position = network.branch_position
        if unknown := [branch for branch in self.uncertain_branches if branch not in position]:
            cause = f"the network has no {named('branch', unknown)}"
            raise InputError(option_problem("uncertain_branches", cause))
        overall = self.parameter_sigma or 0.0
        by_kind = [overall if s is None else s for s in (self.r_sigma, self.x_sigma, self.b_sigma)]
        by_kind += [self.tap_sigma or 0.0, self.shunt_sigma or 0.0]
        by_branch = np.full(len(network.branches), np.nan)
        by_branch[[position[branch] for branch in self.uncertain_branches]] = self.branch_sigmas

        parameters = Parameters.of(network)
        shares, of_line = np.array(by_kind)[parameters.kind], parameters.kind <= Kind.B
        own = by_branch[parameters.element[of_line]]
        shares[of_line] = np.where(np.isnan(own), shares[of_line], own)
        sigmas = shares * abs(parameters.values(network))
        return UncertainParameters(network, parameters.take(sigmas > 0), sigmas[sigmas > 0])
