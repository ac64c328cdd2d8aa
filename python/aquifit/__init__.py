"""Fast calibration of MODFLOW groundwater models, with exact derivatives.

>>> import aquifit
>>> fit = aquifit.Problem.from_file("case.toml").solve()
>>> print(fit.summary())
>>> fit.write_model("calibrated")

The examples in all docstrings run in the folder that `aquifit demo` writes. They take `aquifit` and
`np` as imported, and `model`, `problem` and `fit` as the demo's. Lengths and times are in the
model's own units throughout.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import methods
from .errors import AquifitError, ConvergenceError, InputError, UnsupportedError
from .io.external import External
from .io.loading import load
from .model.model import Model
from .model.run import Run
from .parameters import (
    Cells,
    LinearConstraint,
    PilotPoints,
    Variogram,
    VolumeConstraint,
    Zones,
    krige,
)
from .soil.boundaries import Drain, FixedHead, FixedPressure, Flux, FreeDrainage, Rain, SeepageFace
from .soil.section import SoilSection
from .soil.soils import Soil

if TYPE_CHECKING:
    from .observations import read_observations
    from .observations.error_models import ErrorModel
    from .observations.noise import AR1Noise
    from .problem import Problem
    from .results import Fit
    from .results.plots import plot_map
    from .results.posterior import Posterior
    from .zonation import ZonedAquifer, identify_transects, refine_zones

# These need pandas, which takes longer to import than many a model takes to run.
_ON_USE = {
    "AR1Noise": ".observations.noise",
    "ErrorModel": ".observations.error_models",
    "read_observations": ".observations",
    "Problem": ".problem",
    "Fit": ".results",
    "Posterior": ".results.posterior",
    "plot_map": ".results.plots",
    "ZonedAquifer": ".zonation",
    "identify_transects": ".zonation",
    "refine_zones": ".zonation",
}

__all__ = [
    "AR1Noise",
    "AquifitError",
    "Cells",
    "ConvergenceError",
    "Drain",
    "ErrorModel",
    "External",
    "Fit",
    "FixedHead",
    "FixedPressure",
    "Flux",
    "FreeDrainage",
    "InputError",
    "LinearConstraint",
    "Model",
    "PilotPoints",
    "Posterior",
    "Problem",
    "Rain",
    "Run",
    "SeepageFace",
    "Soil",
    "SoilSection",
    "UnsupportedError",
    "Variogram",
    "VolumeConstraint",
    "ZonedAquifer",
    "Zones",
    "identify_transects",
    "krige",
    "load",
    "methods",
    "plot_map",
    "read_observations",
    "refine_zones",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("aquifit")
    if name not in _ON_USE:
        raise AttributeError(f"module 'aquifit' has no attribute '{name}'")
    return getattr(import_module(_ON_USE[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
