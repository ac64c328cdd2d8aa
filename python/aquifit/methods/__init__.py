"""The optimisers and the samplers. Each is an object that holds its own options, and has a name.

>>> problem.solve("lm")
>>> problem.solve(aquifit.methods.LevenbergMarquardt(damping="marquardt"))
"""

from ..errors import InputError, choices
from .anneal import Anneal
from .dream import DREAM
from .gauss_newton import GaussNewton
from .ies import IES
from .lbfgs import LBFGS
from .levenberg_marquardt import LevenbergMarquardt
from .objective import Method
from .quasilinear import Quasilinear
from .quasilinear_pod import QuasilinearPOD
from .sr3 import SR3

__all__ = [
    "DREAM",
    "IES",
    "LBFGS",
    "SR3",
    "Anneal",
    "GaussNewton",
    "LevenbergMarquardt",
    "Method",
    "Quasilinear",
    "QuasilinearPOD",
]

BY_NAME: dict[str, type[Method]] = {
    method.name: method
    for method in (LevenbergMarquardt, GaussNewton, LBFGS, SR3, Quasilinear, QuasilinearPOD, Anneal)
}


def method_of(method: object) -> Method:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str) or method.lower() not in BY_NAME:
        raise InputError(f"Unknown method {method!r}. {choices(str(method), BY_NAME)}")
    return BY_NAME[method.lower()]()
