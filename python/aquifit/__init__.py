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

if TYPE_CHECKING:
    from . import methods
    from .errors import AquifitError, ConvergenceError, InputError, UnsupportedError
    from .io.external import External
    from .io.loading import load
    from .model.model import Model
    from .model.run import Run
    from .observations import read_observations
    from .observations.error_models import ErrorModel
    from .observations.noise import AR1Noise
    from .parameters import (
        Cells,
        LinearConstraint,
        PilotPoints,
        Variogram,
        VolumeConstraint,
        Zones,
        krige,
    )
    from .problem import Problem
    from .results import Fit
    from .results.plots import plot_map
    from .results.posterior import Posterior
    from .soil.boundaries import (
        Drain,
        FixedHead,
        FixedPressure,
        Flux,
        FreeDrainage,
        Rain,
        SeepageFace,
    )
    from .soil.section import SoilSection
    from .soil.soils import Soil
    from .zonation import ZonedAquifer, identify_transects, refine_zones

# A name is imported on use: all of them take longer to import than many a model takes to run.
_NAMES = {
    "errors": "AquifitError ConvergenceError InputError UnsupportedError",
    "io.external": "External",
    "io.loading": "load",
    "model.model": "Model",
    "model.run": "Run",
    "observations": "read_observations",
    "observations.error_models": "ErrorModel",
    "observations.noise": "AR1Noise",
    "parameters": "Cells LinearConstraint PilotPoints Variogram VolumeConstraint Zones krige",
    "problem": "Problem",
    "results": "Fit",
    "results.plots": "plot_map",
    "results.posterior": "Posterior",
    "soil.boundaries": "Drain FixedHead FixedPressure Flux FreeDrainage Rain SeepageFace",
    "soil.section": "SoilSection",
    "soil.soils": "Soil",
    "zonation": "ZonedAquifer identify_transects refine_zones",
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names.split()}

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
    if name in ("errors", "methods"):
        return import_module(f".{name}", __name__)
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'aquifit' has no attribute '{name}'")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
