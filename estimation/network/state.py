"""A solved network, in the user's order and units."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from estimation.arrays import Complexes, Floats
from estimation.network.flows import Flows


class NetworkState(ABC):
    """Arrays in the file's order of buses or branches, NaN where unknown.

    An injection is generation minus load. A flow is what leaves the bus into the branch.
    """

    vm_pu: Floats
    va_deg: Floats
    _base_mva: float

    @abstractmethod
    def _compute_flows(self) -> Flows: ...

    @cached_property
    def _flows(self) -> Flows:
        return self._compute_flows()

    @property
    def injection_mva(self) -> Complexes:
        """MW + j Mvar at each bus."""
        return self._in_mva(self._flows.injection)

    @property
    def flow_from_mva(self) -> Complexes:
        """MW + j Mvar at each branch's from end."""
        return self._in_mva(self._flows.into_ends[0])

    @property
    def flow_to_mva(self) -> Complexes:
        """MW + j Mvar at each branch's to end."""
        return self._in_mva(self._flows.into_ends[1])

    @property
    def loss_mva(self) -> Complexes:
        """MW + j Mvar taken by each branch, its shunts included."""
        return self._in_mva(self._flows.loss)

    @property
    def losses_mw(self) -> float:
        """The sum over the branches whose loss is known."""
        if np.isnan(self.vm_pu).all():
            return np.nan
        return float(np.nansum(self.loss_mva.real))

    def _in_mva(self, power: Complexes) -> Complexes:
        # Part by part, since a complex product would spread a NaN from one part to the other.
        return (power.view(float) * self._base_mva).view(complex)
