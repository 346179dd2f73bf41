"""Every estimation method, by its public name."""

from estimation.estimators.auto import Auto
from estimation.estimators.gauss_newton import GaussNewton
from estimation.estimators.method import Method
from estimation.estimators.options import MethodName
from estimation.estimators.uncertain import Ewls, Gwls

METHODS: dict[MethodName, type[Method]] = {
    "auto": Auto,
    "gauss-newton": GaussNewton,
    "gwls": Gwls,
    "ewls": Ewls,
}
