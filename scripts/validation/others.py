"""The sources with a table or two each."""

import numpy as np

import estimation as se
from benchmarks.multilevel import feeder_iterations
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS, run_study
from scripts.validation.common import exact_meters, table

_THREE_BUSES = b"""mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 0 1 1.1 0.9; 2 1 50 30 0 0 1 1 0 0 1 1.1 0.9;
           3 1 150 80 0 0 1 1 0 0 1 1.1 0.9];
mpc.gen = [1 0 0 999 -999 1 100 1 999 0];
mpc.branch = [1 2 0.01 0.03 0 0 0 0 0 0 1; 1 3 0.02 0.05 0 0 0 0 0 0 1;
              2 3 0.03 0.08 0 0 0 0 0 0 1];
"""
_THREE_BUS_READINGS = b"""type,bus,to_bus,value,sigma
p,1,2,88.8,0.8
p,1,3,117.3,0.8
p,2,,-50.1,1
q,1,2,56.8,0.8
q,1,3,66.3,0.8
q,2,,-28.6,1
vm,1,,1.006,0.004
vm,2,,0.968,0.004
"""

# He's table 4.4, for the angles at buses 2 to 7, in thousandths of a radian.
_HES_DEVIATIONS = {
    ("auto", "reported"): [1.5, 3.9, 3.0, 2.6, 4.5, 4.2],
    ("auto", "sampled"): [7.2, 10.4, 8.7, 8.7, 11.5, 9.6],
    ("ewls", "reported"): [6.6, 8.4, 7.9, 7.9, 9.7, 8.8],
    ("ewls", "sampled"): [6.7, 8.7, 8.1, 8.0, 9.8, 8.9],
}

# Nagy's tables II to VII: the case, the line, its wrong reactance, and his largest multiplier's.
_NAGYS_ERRORS = [
    ("ieee14", (12, 13), 0.5, "x 6-12"),
    ("ieee14", (13, 14), 0.7, "x 10-11"),
    ("ieee30", (18, 19), 0.5, "x 15-18"),
    ("ieee30", (25, 27), 0.6, "x 25-27"),
]


def three_buses() -> str:
    network = se.read_network(_THREE_BUSES, name="three_bus.m")
    result = se.estimate(network, se.read_measurements(_THREE_BUS_READINGS, network))

    def listed(values: np.ndarray) -> str:
        return ", ".join(f"{value:.4f}" for value in values)

    return table(
        ["Three buses", "Published", "sestudio"],
        ["Magnitudes (pu)", "0.9996, 0.9742, 0.9439", listed(result.vm_pu)],
        ["Angles at buses 2 and 3 (deg)", "-1.2475, -2.7457", listed(result.va_deg[1:])],
        ["Objective", "8.64", f"{result.objective:.2f}"],
    )


def hes_deviations() -> str:
    network = se.load_example("ieee14")
    places = "2 3 7 8 10 11 12 14 1-2 2-3 4-2 4-7 4-9 5-2 5-4 5-6 6-13 7-9 11-6 12-13"
    meters = exact_meters(network, [("vm", "1", 0.01), ("p", places, 0.01), ("q", places, 0.01)])
    options = KINDS["monte-carlo"].with_preset("parameters", {})
    states = run_study("monte-carlo", Case(network, meters), options).tables["states"]
    rows = []
    for (method, how), published in _HES_DEVIATIONS.items():
        ours = 1e3 * np.radians(states[f"va_{how}_std_deg"][states["method"] == method][1:7])
        pairs = zip(published, ours, strict=True)
        rows.append([f"`{method}`, {how}", *(f"{his:.1f} / {our:.1f}" for his, our in pairs)])
    return table(["He / sestudio, at bus", *"234567"], *rows)


def nagys_reactances() -> str:
    rows = []
    for name, ends, wrong, his_first in _NAGYS_ERRORS:
        network = se.load_example(name)
        branches, sigmas = network.branches, {"injection_sigma": 4e-4, "flow_sigma": 4e-4}
        line = (ends == network.buses.id[[branches.from_bus, branches.to_bus]].T).all(axis=1)
        readings = se.simulate(network, flows="both", voltage_sigma=2e-4, **sigmas)
        model = network.replace(branches=branches.replace(x=np.where(line, wrong, branches.x)))
        first = run_study("diagnose", Case(model, readings), {}).tables["suspects"].rows()[0]
        planted = f"`{name}`, x {ends[0]}-{ends[1]} set to {wrong}"
        found = f"{first['estimate']:.3f} ± {first['estimate_std']:.3f}"
        rows.append([planted, his_first, first["id"], f"{branches.x[line][0]:.3f}", found])
    head = ["Error", "Nagy's largest multiplier", "Named here", "True (pu)", "Estimated here (pu)"]
    return table(head, *rows)


def feeders() -> str:
    def ours(factor: float) -> list[str]:
        return [f"{mean:.1f}" for mean in feeder_iterations(factor)]

    return table(
        ["Mean iterations", "Central", "Substation", "69H", "69L", "85H", "85L"],
        ["Published", "5.6", "3.9", "5.0", "5.0", "5.0", "5.0"],
        ["sestudio", *ours(1)],
        ["Load of 69L times 3.2: published", "10.0", "3.9", "5.0", "7.0", "5.0", "5.0"],
        ["sestudio", *ours(3.2)],
    )
