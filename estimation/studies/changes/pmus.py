"""Added PMUs. Readings that were simulated say so, in their ids and in a warning."""

from functools import cached_property
from typing import cast

import numpy as np

from estimation.errors import InputError
from estimation.estimators.estimator import estimate
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet
from estimation.measurements.simulation import place_pmus, read_meters, true_state, with_errors
from estimation.network.model import Network
from estimation.network.power_flow import PowerFlow
from estimation.studies.changes.models import PmuChange, refusal
from estimation.studies.changes.network import find_bus
from estimation.wording import named

_NOTE = "Simulated, not measured: the readings of the PMU at bus"
_SOURCES = {"estimate": "the estimate of the other meters", "power-flow": "the power flow"}


def simulation_notes(measurements: MeasurementSet) -> tuple[str, ...]:
    return tuple(warning for warning in measurements.warnings if warning.startswith(_NOTE))


class AddedPmus:
    """`result` is the set with the PMUs so far. They all read the same state."""

    def __init__(self, network: Network, measurements: MeasurementSet) -> None:
        self._network, self._others = network, measurements
        self.result = measurements

    def add(self, change: PmuChange) -> None:
        if (count := len(self.result.times)) > 1:
            raise refusal(f"the set is a series of {count:,} snapshots, and a PMU joins only one")
        typed = change.readings == "typed"
        for name in ("vm_pu", "va_deg"):
            if typed == (getattr(change, name) is None):
                raise refusal(
                    "typed readings need it" if typed else "only typed readings take it", name
                )
        meters = self._typed(change) if typed else self._simulated(change)
        if (again := np.isin(meters.ids, self.result.ids.tolist())).any():
            raise refusal(f"the set already has {named('measurement', meters.ids[again], 2)}")
        warnings = (*self.result.warnings, *meters.warnings)
        self.result = self.result.extend(meters).replace(warnings=warnings)

    def _meters(self, change: PmuChange) -> MeasurementSet:
        bus = np.array([find_bus(self._network, change.id)])
        try:
            return place_pmus(self._network, bus, change.magnitude_sigma_pu, change.angle_sigma_deg)
        except InputError:
            raise refusal("the bus has no supply, or lies inside a transformer") from None

    def _typed(self, change: PmuChange) -> MeasurementSet:
        assert change.va_deg is not None
        meters = self._meters(change)
        voltage = meters.take(meters.branches == NO_BRANCH)
        return voltage.replace(values=[change.vm_pu, np.radians(change.va_deg)])

    def _simulated(self, change: PmuChange) -> MeasurementSet:
        meters, source = self._meters(change), _SOURCES[change.readings]
        state = self._estimate if change.readings == "estimate" else self._power_flow
        exact = read_meters(self._network, meters, state)
        if np.isnan(exact.values).any():
            cause = f"{source} does not give this bus's voltage and all its currents"
            raise refusal(f"{cause}; choose another source", "readings")
        random = np.random.default_rng([change.seed, int(meters.buses[0])])
        return with_errors(exact, random.standard_normal(len(exact))).replace(
            ids=meters.ids + " (simulated)",
            warnings=(
                f"{_NOTE} {change.id} come from {source}, with noise of seed {change.seed}.",
            ),
        )

    @cached_property
    def _estimate(self) -> PowerFlow:
        # Without its bad data, which the PMU would otherwise confirm.
        found = estimate(self._network, self._others, bad_data="remove")
        return cast(PowerFlow, found)  # It has the voltages and powers that a meter reads.

    @cached_property
    def _power_flow(self) -> PowerFlow:
        return true_state(self._network)
