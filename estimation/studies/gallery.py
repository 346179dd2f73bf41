"""Ready studies, each of which shows one thing. Their names are public."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from estimation.errors import InputError, Problem
from estimation.examples.catalogue import example_measurements, load_example
from estimation.studies.kind import Case
from estimation.studies.registry import KINDS


@dataclass(frozen=True)
class GalleryStudy:
    """`note` says in two sentences what to look at, and must hold for nearly any seed.

    `plant` puts a fault into the example or its simulated readings, and names what it changes.
    """

    name: str
    title: str
    note: str
    example: str
    kind: str
    options: Mapping[str, Any] = field(default_factory=dict)
    plant: Callable[[Case], Case] | None = None

    @property
    def kind_title(self) -> str:
        return KINDS[self.kind].title

    def case(self, seed: int = 0) -> Case:
        measured = KINDS[self.kind].measurements == "required"
        readings = example_measurements(self.example, seed) if measured else None
        case = Case(load_example(self.example), readings)
        return self.plant(case) if self.plant else case


def _bad_meter(case: Case) -> Case:
    readings = case.measurements
    assert readings is not None
    error = (readings.ids == "P 2-4") * 15 / case.network.base_mva
    name = "Simulated, with P 2-4 reading 15 MW too much"
    return Case(case.network, readings.replace(values=readings.values + error, name=name))


def _wrong_reactance(case: Case) -> Case:
    branches = case.network.branches
    line_2_4 = branches.id == 4
    mistyped = branches.replace(x=branches.x + 0.1 * line_2_4)
    name = "IEEE 14-bus, with x 2-4 mistyped"
    return Case(case.network.replace(branches=mistyped, name=name), case.measurements)


GALLERY: dict[str, GalleryStudy] = {
    study.name: study
    for study in (
        GalleryStudy(
            "first-estimate",
            "A first estimate on IEEE 14",
            "Noisy readings from 82 meters become a voltage and an angle at each of 14 buses. "
            "In the voltage profile, see how closely the 95% band follows the true values.",
            "ieee14",
            "estimate",
        ),
        GalleryStudy(
            "bad-meter",
            "Finding a bad meter",
            "The meter P 2-4 reads 15 MW too much, and the estimator is not told. "
            "Look for the largest normalised residual, and at how the rest fit once it is removed.",
            "ieee14",
            "estimate",
            {"bad_data": "remove"},
            _bad_meter,
        ),
        GalleryStudy(
            "wrong-reactance",
            "Finding a wrong reactance",
            "Line 2-4 has its reactance typed as 0.276 pu instead of 0.176, and no meter is wrong. "
            "See it head the suspects, with nearly its true value worked out from the readings.",
            "ieee14",
            "diagnose",
            plant=_wrong_reactance,
        ),
        GalleryStudy(
            "divergence",
            "Why textbook WLS diverges on IEEE 118",
            "Load takes the angles so far from a flat start that gauss-newton overshoots. "
            "See its curve climb to 100% before the load has doubled, while auto converges on the "
            "same readings.",
            "ieee118",
            "divergence",
            {"settings": ["chen-2"], "errors": 6, "loads": [0, 25, 50, 60, 70, 100, 150, 200]},
        ),
        GalleryStudy(
            "conditioning",
            "Condition numbers of the formulations",
            "Five ways to hold a zero injection give the same state. Compare their condition "
            "numbers: scaled, Hachtel's is the lowest, and unscaled, the constrained form's is "
            "billions of times higher.",
            "ieee14",
            "compare",
            {
                "methods": ["gauss-newton", "constrained", "hachtel"],
                "both_scalings": True,
                "zero_injection": "auto",
            },
        ),
        GalleryStudy(
            "wls-against-ewls",
            "WLS against EWLS",
            "In each of 200 trials the line parameters are off by a random 5%. Count the errors "
            "inside the reported 95% interval: about 95% for ewls, but far fewer for plain least "
            "squares (auto).",
            "ieee14",
            "monte-carlo",
            {"methods": ["auto", "ewls"], "trials": 200, "parameter_sigma": 0.05},
        ),
        GalleryStudy(
            "pmu-placement",
            "Where to put PMUs",
            "Seven PMUs determine every voltage of IEEE 30, and six provably cannot. "
            "On the diagram, find the buses that no PMU sees, which follow from zero injections.",
            "ieee30",
            "placement",
            {"zero_injection": "auto"},
        ),
        GalleryStudy(
            "three-areas",
            "Three areas",
            "Three areas each estimate their own part, and exchange only border quantities. See "
            "their copies of each border bus disagree at first, and coordination bring them to the "
            "central estimate.",
            "ieee14x3",
            "estimate",
            {"method": "multi-area"},
        ),
        GalleryStudy(
            "day-of-tracking",
            "A day of tracking",
            "A Kalman filter follows 288 snapshots through a load drop at noon, four bad readings "
            "and silent meters. Find them marked above the voltages, and compare its error with "
            "that of each snapshot alone.",
            "ieee14",
            "tracking",
            {"step": -10, "gross_errors": 4, "dropouts": 5},
        ),
    )
}


def find_gallery_study(name: str) -> GalleryStudy:
    if name not in GALLERY:
        cause = f"the gallery has no such study; it has {', '.join(GALLERY)}"
        raise InputError(Problem(name, cause))
    return GALLERY[name]
