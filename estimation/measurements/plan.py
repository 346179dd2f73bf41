"""Which meters a simulation places, and how good they are."""

from typing import Literal

from estimation.options import Options, option


class MeterLayout(Options):
    """Where a simulation places meters, and their standard deviations."""

    voltages: Literal["all", "generators", "reference", "none"] = option(
        "all", "Voltage meters", "The buses whose voltage magnitude is metered."
    )
    injections: Literal["all", "active", "none"] = option(
        "all",
        "Injection meters",
        "The buses whose P and Q injections are metered; active means with load or generation.",
    )
    flows: Literal["from", "both", "none"] = option(
        "from", "Flow meters", "The branch ends whose P and Q flows are metered."
    )
    currents: Literal["from", "both", "none"] = option(
        "none",
        "Current meters",
        "The branch ends whose current magnitude is metered.",
        advanced=True,
    )
    angles: Literal["all", "generators", "reference", "none"] = option(
        "none",
        "Angle meters",
        "The buses whose voltage angle is metered, without a PMU's currents.",
        advanced=True,
    )
    pmus: list[int] = option(
        [],
        "PMU buses",
        "Ids of the buses with a PMU, which reads the voltage phasor and every branch's current.",
    )
    voltage_sigma: float = option(
        0.004, "Voltage sigma", "Standard deviation of a voltage meter.", unit="pu", gt=0, le=1
    )
    injection_sigma: float = option(
        0.01, "Injection sigma", "Standard deviation of an injection meter.", unit="pu", gt=0, le=10
    )
    flow_sigma: float = option(
        0.008,
        "Flow sigma",
        "Standard deviation of a flow or current meter.",
        unit="pu",
        gt=0,
        le=10,
    )
    angle_sigma: float = option(
        0.5,
        "Angle sigma",
        "Standard deviation of an angle meter.",
        unit="deg",
        advanced=True,
        gt=0,
        le=30,
    )
    pmu_magnitude_sigma: float = option(
        0.001,
        "PMU magnitude sigma",
        "Standard deviation of a phasor's magnitude.",
        unit="pu",
        advanced=True,
        gt=0,
        le=1,
    )
    pmu_angle_sigma: float = option(
        0.05,
        "PMU angle sigma",
        "Standard deviation of a phasor's angle.",
        unit="deg",
        advanced=True,
        gt=0,
        le=10,
    )


class MeterPlan(MeterLayout):
    """The meters that `simulate` places, their accuracy, and the errors in their readings.

    Every field is an optional keyword. By default there is a voltage magnitude and a P and Q
    injection at every bus, and a P and Q flow at the from end of every branch.
    `MeterPlan.model_fields` describes each field. `MeterPlan.parse(values)` makes a plan from a
    dictionary, and raises `InputError` for an invalid value.

    Attributes:
        voltages, angles, injections: The buses that have each of these meters.
        flows, currents: The branch ends that have power meters, and those that have ammeters.
        pmus: The ids of the buses with a PMU.
        voltage_sigma, injection_sigma, flow_sigma, pmu_magnitude_sigma: In per unit.
        angle_sigma, pmu_angle_sigma: In degrees.
        noise: Whether the readings have random errors.
        gross_errors, gross_error_size: How many meters are grossly wrong, and by how many sigmas.
        seed: The same seed gives the same readings.
    """

    noise: bool = option(
        True, "Add noise", "Without noise every meter reads its true value.", advanced=True
    )
    gross_errors: int = option(
        0, "Gross errors", "How many meters, chosen at random, read grossly wrong.", ge=0
    )
    gross_error_size: float = option(
        20.0,
        "Gross error size",
        "How far off a grossly wrong meter reads.",
        unit="sigmas",
        advanced=True,
        gt=0,
        le=1e6,
    )
    seed: int = option(
        0, "Seed", "The same seed gives the same readings.", advanced=True, ge=0, lt=2**63
    )
