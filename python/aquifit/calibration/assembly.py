"""From a model or a function, and the user's settings, to the parts of a problem."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._util.arrays import Floats, as_vector
from .._util.collector import deferring, stop_at_faults
from .._util.resources import Resources
from ..engines.experiments import (
    Experiment,
    ExperimentsForward,
    check_names,
    groups_of,
    joined_table,
    naming,
    observations_of,
    shared_space,
)
from ..engines.external import ExternalForward
from ..engines.native import FunctionForward, ModelForward
from ..engines.soil import SoilForward
from ..errors import InputError, choices
from ..io.external import External
from ..io.loading import load
from ..methods.objective import Forward
from ..model.engine import Engine
from ..model.model import Model
from ..model.source import Adjusted
from ..model.volumes import cell_storage
from ..observations import Sampler, gather_observations
from ..observations.soil_sampler import SoilSampler
from ..observations.wells import Wells, weigh_by_storage
from ..parameters import Group, ParameterSpace
from ..parameters.group import Layout, adjust, lay_out
from ..soil.engine import SoilEngine
from ..soil.section import AnyModel, SoilSection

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
    memory: float | None = None  # the budget, in bytes
    experiments: Sequence[Experiment] = ()  # where there are several models; `engine` is then None
    unreduced: "Parts | None" = None  # where `forward` is a reduced model, which has no cells

    def models(self) -> list[tuple[str, Adjusted, Any]]:
        """Return the folder, the engine and the parameters of each model."""
        if self.engine:
            return [("", self.engine, ...)]
        return [(e.name, e.parts.engine, e.columns) for e in self.experiments if e.parts.engine]

    def members(self) -> dict[str, list[int]]:
        """Return the parameters of each group."""
        found = {layout.group.name: list(layout.parameters) for layout in self.layouts}
        for each in self.experiments:
            for name, own in each.parts.members().items():
                found[name] = sorted({*found.get(name, ()), *each.columns[own].tolist()})
        return found

    def model_files(self, folder: Path) -> list[Path]:
        """Return the files that `write_models` may replace. A plain function has none."""
        return [
            f for n, engine, _ in self.models() for f in engine.model.source.targets(folder / n)
        ]

    def write_models(self, folder: Path, estimated: Floats) -> None:
        """Write the model with these parameters in it; each experiment in a folder of its name."""
        for name, engine, own in self.models():
            (folder / name).mkdir(parents=True, exist_ok=True)
            engine.model.source.write(folder / name, engine.adjustments.changes(estimated[own]))


def model_parts(
    model: Model | Any,
    parameters: Iterable[Group] | Group,
    observations: Any,
    resources: Resources,
    engine: str | External,
) -> Parts:
    if not isinstance(engine, External) and engine not in ENGINES:
        raise InputError(f"Unknown engine {engine!r}. {choices(str(engine), ENGINES)}")
    groups = list(parameters) if isinstance(parameters, Iterable) else [parameters]
    if isinstance(model, Mapping):
        return _joint_parts(model, groups, observations, resources, engine)
    model, table = _loaded(model, engine), None
    with deferring():
        table = gather_observations(observations)
    if table is None:
        lay_out(model, groups, _no_wells)  # for the faults of the groups, at which it stops
    assert table is not None
    if "experiment" in table and table["experiment"].replace("", None).nunique() > 1:
        raise InputError(
            "The observations are of several experiments, but there is one model. Give one for "
            'each, as in Problem({"a": first, "b": second}, ...).'
        )
    return _own_parts(model, groups, table, resources, engine)


def _no_wells() -> NoReturn:
    stop_at_faults()
    raise InputError("a section of soil has no wells to make zones of.")


def _loaded(model: Model | Any, engine: str | External) -> AnyModel:
    return model if isinstance(model, AnyModel) else load(model, strict=engine == "native")


def _joint_parts(
    given: Mapping[str, Any],
    groups: list[Group],
    observations: Any,
    resources: Resources,
    engine: str | External,
) -> Parts:
    check_names(given)
    models, parts, rows = {}, {}, {}
    for name, model in given.items():
        with deferring(), naming(name):
            models[name] = _loaded(model, engine)
    table = None
    with deferring():
        table = observations_of(observations, list(given))
    if table is None or len(models) < len(given):
        stop_at_faults()
    assert table is not None
    workers = min(resources.threads, len(models))
    share = Resources(
        resources.threads // workers, resources.memory / len(models), resources.solver
    )
    for name, own in groups_of(groups, models).items():
        rows[name] = np.flatnonzero(table["experiment"] == name)
        with deferring(), naming(name):
            its_table = table.iloc[rows[name]].reset_index(drop=True)
            parts[name] = _own_parts(models[name], own, its_table, share, engine)
    stop_at_faults()
    space, columns = shared_space(parts, [group.name for group in groups])
    all_of = [Experiment(n, parts[n], rows[n], c) for n, c in zip(parts, columns, strict=True)]
    return Parts(
        ExperimentsForward(all_of, len(space.names), workers),
        space,
        joined_table(all_of),
        resources.threads,
        engine == "native",
        inputs=[path for each in parts.values() for path in each.inputs],
        memory=resources.memory,
        experiments=all_of,
    )


def _inputs(model: AnyModel, groups: list[Group], table: pd.DataFrame) -> list[Path]:
    files = [*table["file"].unique()]
    files += [getattr(group, key, None) for group in groups for key in ("zones", "points")]
    given = [Path(file).resolve() for file in files if isinstance(file, str | os.PathLike)]
    return [*given, *model.source.paths]


def _section_parts(
    section: SoilSection, groups: list[Group], table: pd.DataFrame, resources: Resources
) -> Parts:
    space, layouts = lay_out(section, groups, _no_wells)
    sampler = SoilSampler(section, table)
    core = SoilEngine(section, adjust(section, layouts), sampler.flows, sampler.probes)
    core.check(space.start(None), InputError)
    forward, inputs = SoilForward(core, sampler, space, resources), _inputs(section, groups, table)
    return Parts(
        forward, space, table, resources.threads, True, core, layouts, inputs, resources.memory
    )


def _own_parts(
    model: AnyModel,
    groups: list[Group],
    table: pd.DataFrame,
    resources: Resources,
    engine: str | External,
) -> Parts:
    if isinstance(model, SoilSection):
        if engine != "native":
            raise InputError("MODFLOW cannot run a section of soil. Use the native engine.")
        return _section_parts(model, groups, table, resources)

    @cache
    def nearest_wells() -> NDArray[Any]:
        stop_at_faults()
        return Wells(model, table).labels()

    sampler = Sampler(model, table)
    space, layouts = lay_out(model, groups, nearest_wells)
    adjustments = adjust(model, layouts)
    table = sampler.table
    if "objective" in table:
        storage = cell_storage(model, adjustments.changes(space.start(None)))
        table = weigh_by_storage(model, table, storage)

    inputs, threads = _inputs(model, groups, table), resources.threads
    if engine == "native":
        core = Engine(model, adjustments, sampler.flows)
        forward = ModelForward(core, sampler, resources)
        return Parts(forward, space, table, threads, True, core, layouts, inputs, resources.memory)
    settings = engine if isinstance(engine, External) else External()
    outside = ExternalForward(model, adjustments, sampler, space, settings, threads)
    return Parts(outside, space, table, threads, False, outside, layouts, inputs, resources.memory)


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
    labels = [f"p:{i + 1}" for i in range(len(start))] if names is None else list(map(str, names))
    if len(labels) != len(start):
        raise InputError(f"names must have one for each of the {len(start)} initial values.")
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
