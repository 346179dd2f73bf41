"""Every estimation method, by its public name."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from estimation.lazy import LazyRegistry

if TYPE_CHECKING:
    from estimation.estimators.method import Method

METHODS: Mapping[str, type["Method"]] = LazyRegistry(
    "estimation.estimators",
    {
        "auto": "methods.auto:Auto",
        "gauss-newton": "methods.gauss_newton:GaussNewton",
        "constrained": "methods.constrained:Constrained",
        "hachtel": "methods.hachtel:Hachtel",
        "orthogonal": "methods.orthogonal:Orthogonal",
        "fast-decoupled": "methods.fast_decoupled:FastDecoupled",
        "dc": "methods.dc:Dc",
        "huber": "methods.huber:Huber",
        "lav": "methods.lav:Lav",
        "pmu-linear": "methods.pmu_linear:PmuLinear",
        "pmu-sequential": "methods.pmu_sequential:PmuSequential",
        "two-stage": "methods.two_stage:TwoStage",
        "bilinear": "methods.bilinear:Bilinear",
        "gwls": "methods.uncertain:Gwls",
        "ewls": "methods.uncertain:Ewls",
        "multi-area": "multilevel.multi_area:MultiArea",
    },
)

if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[tuple(METHODS)]
