"""A state that the meters determine in principle, but poorly in numbers."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.measurements.functions import ANGLE, MAGNITUDE
from estimation.measurements.model import Model
from estimation.solver.covariance import gain_eigenvalues, least_squares_statistics
from estimation.solver.initial_state import InitialState
from estimation.wording import named

# A voltage with a larger standard deviation says little more than a guess would.
WEAK_MAGNITUDE, WEAK_ANGLE = 0.05, 10.0
# Beyond this, double precision leaves fewer than two digits in a step.
ILL_CONDITIONED = 1e14


@dataclass(frozen=True)
class Conditioning:
    """The gain's condition number, and each bus's standard deviations, NaN where unknown."""

    bus_ids: Ints
    condition_number: float
    vm_std_pu: Floats
    va_std_deg: Floats

    @classmethod
    def before_estimating(cls, model: Model) -> "Conditioning":
        """At the linear fit to the readings, which exists even where no estimate does."""
        variance, condition = np.full(model.held.shape, np.nan), np.nan
        if model.is_observable:
            readings = model.layout.readings_by_slot(model.measurements.values)
            state = InitialState(model)(readings)
            variance = least_squares_statistics(
                model, state, readings, model.root_weights
            ).state_variance
            smallest, largest = gain_eigenvalues(model, state, readings, model.root_weights)
            condition = largest / smallest if smallest else np.inf
            # A variable whose pivot vanished is left with no variance, but has no bound.
            variance = np.where((variance > 0) | model.held, variance, np.inf)
        std = np.sqrt(np.where(model.observability.known, variance, np.nan))[
            model.topology.node_of_bus
        ]
        return cls(model.network.buses.id, condition, std[:, MAGNITUDE], np.degrees(std[:, ANGLE]))

    @property
    def weak_buses(self) -> Ints:
        return self.bus_ids[(self.vm_std_pu > WEAK_MAGNITUDE) | (self.va_std_deg > WEAK_ANGLE)]

    @property
    def weakness(self) -> str:
        """A clause on the weak buses, or nothing if there are none."""
        if not len(self.weak_buses):
            return ""
        return (
            f"the voltage at {named('bus', self.weak_buses)} is only weakly determined, to worse "
            f"than {WEAK_MAGNITUDE:g} pu or {WEAK_ANGLE:g} degrees"
        )

    @property
    def warnings(self) -> list[str]:
        if not self.condition_number > ILL_CONDITIONED:
            return []
        size = "infinite" if np.isinf(self.condition_number) else f"{self.condition_number:.1e}"
        return [
            "The problem is ill-conditioned, not unobservable: the meters are well enough placed, "
            f"but the condition number is {size}. Very unequal sigmas or impedances cause that, "
            "and so do meters that nearly repeat one another."
        ]
