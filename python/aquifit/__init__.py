"""Fast calibration of MODFLOW groundwater models, with exact derivatives.

>>> import aquifit
>>> fit = aquifit.Problem.from_file("case.toml").solve()
>>> print(fit.summary())
>>> fit.write_model("calibrated")
"""

from importlib.metadata import version

from . import methods
from .errors import AquifitError, ConvergenceError, InputError, UnsupportedError
from .models.model import Model
from .models.run import Run
from .modflow import load
from .observations import read_observations
from .parameters import Zones
from .problem import Problem
from .results import Fit

__version__ = version("aquifit")
__all__ = [
    "AquifitError",
    "ConvergenceError",
    "Fit",
    "InputError",
    "Model",
    "Problem",
    "Run",
    "UnsupportedError",
    "Zones",
    "load",
    "methods",
    "read_observations",
]
