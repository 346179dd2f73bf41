"""Every estimation method, by its public name."""

from estimation.estimators.method import Method
from estimation.estimators.methods.auto import Auto
from estimation.estimators.methods.bilinear import Bilinear
from estimation.estimators.methods.constrained import Constrained
from estimation.estimators.methods.dc import Dc
from estimation.estimators.methods.fast_decoupled import FastDecoupled
from estimation.estimators.methods.gauss_newton import GaussNewton
from estimation.estimators.methods.hachtel import Hachtel
from estimation.estimators.methods.huber import Huber
from estimation.estimators.methods.lav import Lav
from estimation.estimators.methods.pmu_linear import PmuLinear
from estimation.estimators.methods.pmu_sequential import PmuSequential
from estimation.estimators.methods.two_stage import TwoStage
from estimation.estimators.methods.uncertain import Ewls, Gwls
from estimation.estimators.multilevel.multi_area import MultiArea
from estimation.estimators.options import MethodName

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
