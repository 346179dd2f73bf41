"""Every estimation method, by its public name."""

from estimation.estimators.auto import Auto
from estimation.estimators.bilinear import Bilinear
from estimation.estimators.constrained import Constrained
from estimation.estimators.dc import Dc
from estimation.estimators.fast_decoupled import FastDecoupled
from estimation.estimators.gauss_newton import GaussNewton
from estimation.estimators.hachtel import Hachtel
from estimation.estimators.huber import Huber
from estimation.estimators.lav import Lav
from estimation.estimators.method import Method
from estimation.estimators.multilevel.multi_area import MultiArea
from estimation.estimators.options import MethodName
from estimation.estimators.pmu_linear import PmuLinear
from estimation.estimators.pmu_sequential import PmuSequential
from estimation.estimators.two_stage import TwoStage
from estimation.estimators.uncertain import Ewls, Gwls

METHODS: dict[MethodName, type[Method]] = {
    "auto": Auto,
    "gauss-newton": GaussNewton,
    "constrained": Constrained,
    "hachtel": Hachtel,
    "fast-decoupled": FastDecoupled,
    "dc": Dc,
    "huber": Huber,
    "lav": Lav,
    "gwls": Gwls,
    "ewls": Ewls,
    "pmu-linear": PmuLinear,
    "pmu-sequential": PmuSequential,
    "two-stage": TwoStage,
    "bilinear": Bilinear,
    "multi-area": MultiArea,
}
