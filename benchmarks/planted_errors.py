"""How the diagnosis fares on single errors of each kind, planted at random.

    python -m benchmarks.planted_errors [--network ieee118] [--trials 100] [--accuracy 1]

found: the planted error is named, and nothing else is. tied: it is one of a tie, and nothing else
is named. missed: nothing is reported. wrongly blamed: anything else, even beside the right answer.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

import estimation as se
from estimation.diagnostics.diagnosis import Diagnosis
from estimation.diagnostics.hypotheses import Cause
from estimation.measurements.simulation import place_meters, read_meters
from estimation.network.loading import with_branch
from estimation.network.parameters import Kind, Parameters
from estimation.network.topology import Topology

OUTCOMES = ("found", "tied", "missed", "wrongly blamed")
Planted = tuple[se.Network, se.MeasurementSet, Cause | None]


class Planter:
    """Each method gives a model, noisy readings of the true network, and what is wrong."""

    def __init__(self, network: se.Network, plan: se.MeterPlan, seed: int) -> None:
        self.network, self.random = network, np.random.default_rng(seed)
        self.meters, self.parameters = place_meters(network, plan), Parameters.of(network)
        self.exact = read_meters(network, self.meters, se.power_flow(network))

    def nothing(self) -> Planted:
        return self.network, self._noisy(self.exact), None

    def reading(self, sigmas: float) -> Planted:
        readings, row = self._noisy(self.exact), int(self.random.integers(len(self.exact)))
        value = readings.values[row] + self.random.choice([-1, 1]) * sigmas * readings.sigmas[row]
        return self.network, readings.edit(row, values=value), Cause("measurement", row)

    def parameter(self, kind: Kind, factor: float) -> Planted:
        row = int(self.random.choice(np.flatnonzero(self.parameters.kind == kind)))
        chosen = self.parameters.take([row])
        value = chosen.values(self.network) * factor ** self.random.choice([-1.0, 1.0])
        return chosen.applied(self.network, value), self._noisy(self.exact), Cause("parameter", row)

    def wrongly_out(self) -> Planted:
        branch = int(self.random.integers(len(self.network.branches)))
        return self._without(branch), self._noisy(self.exact), Cause("topology", branch)

    def wrongly_in(self) -> Planted:
        while True:
            branch = int(self.random.integers(len(self.network.branches)))
            truth = self._without(branch)
            # A network that has split has no power flow with the same generation.
            if (
                not Topology(truth).island_of_node.any()
                and (flow := se.power_flow(truth)).converged
            ):
                readings = self._noisy(read_meters(truth, self.meters, flow))
                return self.network, readings, Cause("topology", branch)

    def shift(self, degrees: float) -> Planted:
        """The model lacks the shift that a transformer has."""
        branch = int(self.random.choice(self.parameters.element[self.parameters.kind == Kind.TAP]))
        table = self.network.branches
        angle = table.shift[branch] + self.random.choice([-1, 1]) * np.radians(degrees)
        truth = self.network.replace(branches=table.edit(branch, shift=angle))
        readings = self._noisy(read_meters(truth, self.meters, se.power_flow(truth)))
        return self.network, readings, Cause("shift", branch)

    def _without(self, branch: int) -> se.Network:
        return with_branch(self.network, branch, closed=False)

    def _noisy(self, exact: se.MeasurementSet) -> se.MeasurementSet:
        noise = self.random.standard_normal(len(exact))
        return exact.replace(values=exact.values + noise * exact.sigmas)


ERRORS: dict[str, Callable[[Planter], Planted]] = {
    "reading, 10 sigmas": partial(Planter.reading, sigmas=10),
    "reading, 1,000 sigmas": partial(Planter.reading, sigmas=1000),
    "r, by a factor of 3": partial(Planter.parameter, kind=Kind.R, factor=3),
    "x, by a factor of 2": partial(Planter.parameter, kind=Kind.X, factor=2),
    "x, by a factor of 10": partial(Planter.parameter, kind=Kind.X, factor=10),
    "b, by a factor of 3": partial(Planter.parameter, kind=Kind.B, factor=3),
    "tap, by 5%": partial(Planter.parameter, kind=Kind.TAP, factor=1.05),
    "shunt, by a factor of 3": partial(Planter.parameter, kind=Kind.SHUNT, factor=3),
    "branch wrongly out": Planter.wrongly_out,
    "branch wrongly in": Planter.wrongly_in,
    "transformer's shift, by 5 degrees": partial(Planter.shift, degrees=5),
}


def outcome(network: se.Network, readings: se.MeasurementSet, planted: Cause | None) -> str:
    findings = Diagnosis(network, readings).findings
    if not findings:
        return "missed"
    statuses = {suspect.cause: suspect.status for suspect in findings[0].suspects}
    if len(findings) > 1 or planted is None:
        return "wrongly blamed"
    return {"named": "found", "tied": "tied"}.get(statuses.get(planted, ""), "wrongly blamed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--network", default="ieee118", help="an example's name, or a file")
    parser.add_argument("--trials", type=int, default=100, help="of each kind of error")
    parser.add_argument("--accuracy", type=float, default=1, help="divides the default sigmas")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    names = ("voltage_sigma", "injection_sigma", "flow_sigma")
    plan = se.MeterPlan.parse(
        {name: getattr(se.MeterPlan(), name) / given.accuracy for name in names}
    )
    planter = Planter(se.read_network(given.network), plan, given.seed)

    print(f"| Planted error | {' | '.join(OUTCOMES)} | CPU seconds each |\n|{'---|' * 6}")
    total: Counter[str] = Counter()
    for name, plant in ERRORS.items():
        started = time.process_time()
        counts = Counter(outcome(*plant(planter)) for _ in range(given.trials))
        seconds = (time.process_time() - started) / given.trials
        cells = " | ".join(str(counts[key]) for key in OUTCOMES)
        print(f"| {name} | {cells} | {seconds:.2f} |", flush=True)
        total += counts
    print(f"| All | {' | '.join(f'{total[key] / total.total():.1%}' for key in OUTCOMES)} | |")
    clean = 10 * given.trials
    alarms = sum(outcome(*planter.nothing()) != "missed" for _ in range(clean))
    print(f"\nFalse alarms on clean data: {alarms} in {clean:,}")


if __name__ == "__main__":
    main()
