"""Chen, "Power System State Estimation Using Phasor Measurement Units", appendix A."""

import estimation as se
from scripts.validation.common import Finding, share, table

# Each published value, where it occurs, and the number of its decimals.
PUBLISHED = {
    "Total losses (MW)": (132.86, "", 2),
    "Largest loss of a branch (MW)": (6.40, "in 25-27", 2),
    "Lowest voltage magnitude (pu)": (0.943, "at bus 76", 3),
    "Lowest voltage angle (deg)": (7.05, "at bus 41", 2),
    "Highest voltage angle (deg)": (39.75, "at bus 89", 2),
}


def measure() -> dict[str, tuple[float, str]]:
    network = se.load_example("ieee118")
    flow, ids = se.power_flow(network), network.buses.id
    losses = flow.loss_mva.real
    worst = ids[[network.branches.from_bus, network.branches.to_bus]][:, losses.argmax()]
    found = [
        (flow.losses_mw, ""),
        (losses.max(), f"in {worst[0]}-{worst[1]}"),
        (flow.vm_pu.min(), f"at bus {ids[flow.vm_pu.argmin()]}"),
        (flow.va_deg.min(), f"at bus {ids[flow.va_deg.argmin()]}"),
        (flow.va_deg.max(), f"at bus {ids[flow.va_deg.argmax()]}"),
    ]
    return dict(zip(PUBLISHED, found, strict=True))


def describe(ours: dict[str, tuple[float, str]]) -> Finding:
    rows = [
        [name, *(f"{value:.{decimals}f} {place}".strip() for value, place in (his, ours[name]))]
        for name, (*his, decimals) in PUBLISHED.items()
    ]
    equal = [published == our for _, published, our in rows]
    return Finding(
        f"We match {share(equal, 'values')} to the published digits.",
        table(["Quantity", "Chen", "sestudio"], *rows),
    )
