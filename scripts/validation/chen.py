"""Chen, "Power System State Estimation Using Phasor Measurement Units"."""

import numpy as np

import estimation as se
from benchmarks.simulations import CHENS_LIMITS
from estimation.measurements.simulation import with_errors
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS, run_study
from scripts.validation.common import exact_meters, table

_LIMITS_WITH_PMUS = [1697, 2215, 2369, 1478, 3412, 2345, 3935, 1121, 2220, 4836]


def power_flow() -> str:
    network = se.load_example("ieee118")
    flow, ids = se.power_flow(network), network.buses.id
    losses = (flow.flow_from_mva + flow.flow_to_mva).real
    worst = ids[[network.branches.from_bus, network.branches.to_bus]][:, losses.argmax()]

    def at(values: np.ndarray, position: np.intp, digits: int) -> str:
        return f"{values[position]:.{digits}f} at bus {ids[position]}"

    return table(
        ["IEEE 118", "Chen", "sestudio"],
        ["Losses (MW)", "132.86", f"{flow.losses_mw:.2f}"],
        ["Largest loss (MW)", "6.40 in 25-27", f"{losses.max():.2f} in {worst[0]}-{worst[1]}"],
        ["Lowest voltage (pu)", "0.943 at bus 76", at(flow.vm_pu, flow.vm_pu.argmin(), 3)],
        ["Lowest angle (deg)", "7.05 at bus 41", at(flow.va_deg, flow.va_deg.argmin(), 2)],
        ["Highest angle (deg)", "39.75 at bus 89", at(flow.va_deg, flow.va_deg.argmax(), 2)],
    )


def load_alone() -> str:
    case, settings = Case(se.load_example("ieee118")), ["chen-1", "chen-2", "chen-3", "chen-4"]
    options = {"loads": list(range(220)), "errors": "none", "settings": settings}
    curve = run_study("divergence", case, options | {"condition_numbers": False}).tables["curve"]
    loads = curve["load_increase_pct"]

    def first(method: str, *chosen: str) -> str:
        rows = (curve["method"] == method) & np.isin(curve["setting"], chosen)
        failing = loads[rows & (curve["diverged"] > 0)]
        return f"{failing.min():+g}%" if len(failing) else "never"

    return table(
        ["Load added to IEEE 118", "Chen", "sestudio"],
        ["The last power flow", "+218%", f"{loads[curve['trials'] > 0].max():+g}%"],
        ["`gauss-newton` first diverges, setting 2", "+63%", first("gauss-newton", "chen-2")],
        ["Settings 1, 3 and 4", "never", first("gauss-newton", "chen-1", "chen-3", "chen-4")],
        ["`auto`, any setting", "", first("auto", *settings)],
    )


def ten_lines() -> str:
    options = KINDS["line-stress"].with_preset("chen-ten-lines", {"methods": ["gauss-newton"]})
    limits = run_study("line-stress", Case(se.load_example("ieee118")), options).tables["limits"]
    plain, with_pmus = (limits.rows(limits["pmus"] == count) for count in (0, 20))
    rows = []
    for ours, theirs in zip(
        zip(plain, with_pmus, strict=True),
        zip(CHENS_LIMITS, _LIMITS_WITH_PMUS, strict=True),
        strict=True,
    ):
        rows.append(["-".join(map(str, sorted([ours[0]["generator_bus"], ours[0]["load_bus"]])))])
        for row, published in zip(ours, theirs, strict=True):
            held = row["holds_to_mw"]
            beyond = "over " * (row["diverges_at_mw"] is None)
            rows[-1] += [f"{published:,}", f"{beyond}{held:,.0f} ({held / published - 1:+.0%})"]
    head = ["Line", "Chen (MW)", "sestudio (MW)", "With PMUs: Chen", "With PMUs: sestudio"]
    return table(head, *rows)


def condition_numbers() -> str:
    network = se.load_example("ieee14")

    def condition(zero_sigma: float, **options: object) -> float:
        loaded = "2 3 4 5 8 9 11 12 13 14"
        rows = [(name, "1 6 10", 1e-4) for name in ("vm", "va")]
        rows += [(name, "1-2 1-5 6-5 6-11 6-12 10-9 10-11", 1e-4) for name in ("i_re", "i_im")]
        rows += [("vm", f"{loaded} 7", 0.004), ("p", loaded, 0.01), ("q", loaded, 0.01)]
        exact = exact_meters(network, [*rows, ("p", "7", zero_sigma), ("q", "7", zero_sigma)])
        readings = with_errors(exact, np.random.default_rng(0).standard_normal(len(exact)))
        return se.estimate(network, readings, **options).condition_number

    def held(method: str, scaling: bool) -> float:
        return condition(0, method=method, scaling=scaling, pmu_constraints=True)

    rows = [
        ("`hachtel`", 1.353e6, held("hachtel", True)),
        ("`constrained`", 1.3049e7, held("constrained", True)),
        ("Normal equations", 4.9044e7, condition(1e-5)),
        ("`hachtel`, unscaled", 8.0569e10, held("hachtel", False)),
        ("`constrained`, unscaled", 5.0967e16, held("constrained", False)),
    ]
    cells = (
        [name, *(f"{number:.1e}".replace("+0", "").replace("+", "") for number in numbers)]
        for name, *numbers in rows
    )
    return table(["Matrix", "Chen", "sestudio"], *cells)
