"""From a model or a function, and the user's settings, to the parts of a problem."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import Floats, as_vector
from .errors import InputError, choices
from .external_forward import ExternalForward
from .forward import FunctionForward, ModelForward
from .methods.objective import Forward
from .models.engine import Engine
from .models.model import Adjusted, Model
from .models.volumes import cell_storage
from .modflow import load
from .modflow.external import External
from .observations import Sampler, gather_observations
from .observations.wells import Wells, weigh_by_storage
from .parameters import Group, ParameterSpace
from .parameters.group import Layout, adjust, lay_out
from .resources import Resources

ENGINES = ("native", "external")


@dataclass(frozen=True, eq=False)
class Parts:
    forward: Forward
    space: ParameterSpace
    observations: pd.DataFrame
    threads: int
    adjoint: bool = False  # whether a gradient costs about a simulation
    engine: Adjusted | None = None  # None for a plain function
    layouts: Sequence[Layout] = ()
    inputs: list[Path] = field(default_factory=list)  # files that must not be written over


def model_parts(
    model: Model | Any,
    parameters: Iterable[Group] | Group,
    observations: Any,
    resources: Resources,
    engine: str | External,
) -> Parts:
    if not isinstance(engine, External) and engine not in ENGINES:
        raise InputError(f"Unknown engine {engine!r}. {choices(str(engine), ENGINES)}")
    model = model if isinstance(model, Model) else load(model, strict=engine == "native")
    groups = list(parameters) if isinstance(parameters, Iterable) else [parameters]
    table = gather_observations(observations)
    space, layouts = lay_out(model, groups, cache(lambda: Wells(model, table).labels()))
    adjustments = adjust(model, layouts)
    sampler = Sampler(model, table)
    table = sampler.table
    if "objective" in table:
        storage = cell_storage(model, adjustments.changes(space.start(None)))
        table = weigh_by_storage(model, table, storage)

    files = [*table["file"].unique()]
    files += [getattr(group, key, None) for group in groups for key in ("zones", "points")]
    inputs = [Path(file).resolve() for file in files if isinstance(file, str | os.PathLike)]
    inputs += model.source.paths
    threads = resources.threads
    if engine == "native":
        core = Engine(model, adjustments, sampler.gauges)
        forward = ModelForward(core, sampler, resources)
        return Parts(forward, space, table, threads, True, core, layouts, inputs)
    settings = engine if isinstance(engine, External) else External()
    outside = ExternalForward(model, adjustments, sampler, space, settings, threads)
    return Parts(outside, space, table, threads, False, outside, layouts, inputs)


def function_parts(
    function: Callable[[Floats], ArrayLike],
    initial: ArrayLike,
    observed: ArrayLike,
    sigma: ArrayLike,
    bounds: Any,
    jacobian: Callable[[Floats], ArrayLike] | None,
    names: Sequence[str] | None,
    prior_sigma: ArrayLike | None,
) -> Parts:
    if not callable(function) or not (jacobian is None or callable(jacobian)):
        raise InputError("function and jacobian must be callable.")
    start, values = as_vector(initial, "initial"), as_vector(observed, "observed")
    sigmas = as_vector(sigma, "sigma", len(values), repeat=True)
    if not (len(start) and len(values) and np.isfinite(values).all()):
        raise InputError("initial and observed must each hold at least one value, all finite.")
    if not (sigmas > 0).all():
        raise InputError("sigma must be above 0.")
    labels = [f"p:{i + 1}" for i in range(len(start))] if names is None else list(names)
    space = ParameterSpace.joined([ParameterSpace.of(labels, start, bounds, False, prior_sigma)])
    table = pd.DataFrame(
        {
            "name": [f"y:{i + 1}" for i in range(len(values))],
            "group": "y",
            "value": values,
            "sigma": sigmas,
            "weight": 1 / sigmas,
        }
    )
    forward = FunctionForward(function, jacobian, space, len(values))
    return Parts(forward, space, table, Resources.of().threads)
