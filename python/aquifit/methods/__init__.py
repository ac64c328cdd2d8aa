"""The optimisers and the samplers. Each is an object that holds its own options, and has a name.

>>> problem.solve("lm")
>>> problem.solve(aquifit.methods.LevenbergMarquardt(damping="marquardt"))
"""

from ..errors import InputError, choices
from .objective import Method
from .optimisers.anneal import Anneal
from .optimisers.gauss_newton import GaussNewton
from .optimisers.lbfgs import LBFGS
from .optimisers.levenberg_marquardt import LevenbergMarquardt
from .optimisers.quasilinear import Quasilinear
from .optimisers.quasilinear_pod import QuasilinearPOD
from .optimisers.sr3 import SR3
from .samplers.dream import DREAM
from .samplers.ies import IES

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
