"""The meters of a simulation study: the user's, a plan's or Chen's, with more added."""

import numpy as np

from estimation.arrays import Bools, Ints
from estimation.errors import InputError, Problem
from estimation.measurements.measurement_set import NO_BRANCH, MeasurementSet, types_of
from estimation.measurements.plan import MeterLayout, MeterPlan
from estimation.measurements.screening import check_fit, has_reading
from estimation.measurements.simulation import meterable_buses, place_meters, place_pmus
from estimation.measurements.types import Quantity
from estimation.network.model import Network
from estimation.network.topology import Topology
from estimation.options import without_effect
from estimation.studies.kind import Case
from estimation.studies.simulation.options import refuse
from estimation.wording import counted

# Chen's table 2.1: the sigma of each type, in radians and per unit.
CHEN_SIGMAS = {
    "chen-1": {"va": 1e-3, "vm": 1e-3, "p": 1e-2, "q": 1e-2},
    "chen-2": {"va": 1e-2, "vm": 1e-2, "p": 1e-3, "q": 1e-3},
    "chen-3": {"va": 1e-3, "vm": 1e-2, "p": 1e-3, "q": 1e-2},
    "chen-4": {"va": 1e-2, "vm": 1e-3, "p": 1e-2, "q": 1e-3},
}


def own_meters(case: Case, options: MeterLayout) -> MeasurementSet:
    """The measurement set's meters that have a reading at its first time, or else the plan's."""
    if case.measurements is None:
        return place_meters(case.network, MeterPlan.parse(_plan_of(options)))
    check_fit(case.network, case.measurements)
    meters = case.measurements.snapshot(0).replace(times=(), warnings=())
    meters = meters.take(has_reading(meters.values, meters.sigmas))
    if not len(meters):
        raise InputError(Problem(meters.name or "measurements", "no meter has a reading"))
    return meters


def meter_warnings(case: Case, options: MeterLayout) -> list[str]:
    """What the study leaves aside of a measurement set, or of the plan beside it."""
    if (given := case.measurements) is None:
        return []
    found = []
    idle = without_effect(options, measurement_set="given")
    if unused := [name for name in idle if name in MeterLayout.model_fields]:
        found.append(
            f"The measurement set supplies the meters and sigmas, in place of: {', '.join(unused)}."
        )
    if len(given.times) > 1:
        found.append(f"The meters are those of the first snapshot, at {given.times[0]}.")
    first = given.snapshot(0)
    if silent := int(np.count_nonzero(~has_reading(first.values, first.sigmas))):
        found.append(f"The study leaves out {counted(silent, 'meter')} without a reading.")
    return found


def _plan_of(options: MeterLayout) -> dict[str, object]:
    return options.model_dump(include=set(MeterLayout.model_fields))


def chens_meters(network: Network, setting: str) -> MeasurementSet:
    """The voltage's magnitude and angle and both injections, at every bus."""
    meters = place_meters(network, MeterPlan(angles="all", flows="none"))
    return meters.replace(sigmas=[CHEN_SIGMAS[setting][name] for name in types_of(meters).name])


def with_voltage_meters(
    network: Network, meters: MeasurementSet, count: int, options: MeterLayout
) -> MeasurementSet:
    """`count` voltage meters in place of the present ones, with their sigma. PMUs stay."""
    at_pmu = np.isin(meters.buses, meters.buses[_is_current_angle(meters)])
    old = (meters.quantities == Quantity.VM) & ~at_pmu
    sigma = float(np.median(meters.sigmas[old])) if old.any() else options.voltage_sigma
    new = place_meters(network, MeterPlan(injections="none", flows="none")).replace(sigmas=sigma)
    chosen = np.isin(new.buses, spread_buses(network, count, "voltage_meters"))
    return new.take(chosen).extend(meters.take(~old))


def _is_current_angle(meters: MeasurementSet) -> Bools:
    return np.isin(meters.quantities, [Quantity.IA, Quantity.I_IM])


def pmu_meters(
    network: Network, buses: Ints, options: MeterLayout, *, currents: bool
) -> MeasurementSet:
    """The channels of PMUs at these positions, of which there must be one at least."""
    meters = place_pmus(network, buses, options.pmu_magnitude_sigma, options.pmu_angle_sigma)
    meters = meters.replace(ids="Added " + meters.ids)
    return meters if currents else meters.take(meters.branches == NO_BRANCH)


def with_pmus(
    network: Network, meters: MeasurementSet, count: int, options: MeterLayout, *, currents: bool
) -> MeasurementSet:
    if not count:
        return meters
    buses = spread_buses(network, count, "pmu_counts")
    return meters.extend(pmu_meters(network, buses, options, currents=currents))


def spread_buses(network: Network, count: int, option: str) -> Ints:
    """Buses evenly spaced through the file from its first, as Chen chose them."""
    buses = np.flatnonzero(meterable_buses(Topology(network)))
    if count > len(buses):
        refuse(option, f"the network has only {counted(len(buses), 'supplied bus')}, not {count:,}")
    return buses[np.arange(count) * len(buses) // max(count, 1)]
