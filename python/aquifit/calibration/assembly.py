"""From a model or a function, and the user's settings, to the definition of a problem."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._util.arrays import Floats, as_vector
from .._util.collector import ErrorCollector
from .._util.resources import Resources
from ..engines.definition import Definition
from ..engines.experiments import Experiment, ExperimentsForward, place_of
from ..engines.external import ExternalForward
from ..engines.function import FunctionForward
from ..engines.native import ModelForward
from ..engines.protocol import Forward
from ..engines.soil import SoilForward
from ..errors import InputError, choices
from ..io.external import External
from ..io.loading import load_with
from ..model.engine import Engine
from ..model.model import Model
from ..model.volumes import cell_storage
from ..observations import Observer, gather_observations
from ..observations.skipping import reasons_to_skip, split_off
from ..observations.soil_observer import SoilObserver
from ..observations.wells import ObservationWells, weigh_by_storage
from ..parameters import Group, ParameterSpace
from ..parameters.allowed import narrowed
from ..parameters.group import adjust, lay_out
from ..soil.engine import SoilEngine
from ..soil.section import AnyModel, SoilSection
from .experiments import check_names, groups_of, joined_table, observations_of, shared_space

ENGINES = ("native", "external")


def define_on_model(
    model: Model | Any,
    parameters: Iterable[Group] | Group,
    observations: Any,
    resources: Resources,
    engine: str | External,
    errors: ErrorCollector,
) -> Definition:
    if not isinstance(engine, External) and engine not in ENGINES:
        raise InputError(f"Unknown engine {engine!r}. {choices(str(engine), ENGINES)}")
    groups = list(parameters) if isinstance(parameters, Iterable) else [parameters]
    if isinstance(model, Mapping):
        return _of_experiments(model, groups, observations, resources, engine, errors)
    model, table = _loaded(model, engine, errors), None
    with errors.catching():
        table = gather_observations(observations, errors)
    if table is None:
        lay_out(
            model, groups, partial(_no_wells, errors), errors
        )  # for the errors of the groups, at which it stops
    assert table is not None
    if "experiment" in table and table["experiment"].replace("", None).nunique() > 1:
        raise InputError(
            "The observations are of several experiments, but there is one model. Give one for "
            'each, as in Problem({"a": first, "b": second}, ...).'
        )
    table, skipped = split_off(table, _reasons(model, table))
    return replace(_of_one_model(model, groups, table, resources, engine, errors), skipped=skipped)


def _reasons(model: AnyModel, table: pd.DataFrame) -> pd.Series:
    if isinstance(model, Model):
        return reasons_to_skip(model, table)
    if "unusable" in table and (table["unusable"] == "skip").any():
        raise InputError('unusable = "skip" is for MODFLOW models, and not for a section of soil.')
    return pd.Series("", table.index, object)


def _no_wells(errors: ErrorCollector) -> NoReturn:
    errors.stop_if_any()
    raise InputError("a section of soil has no wells to make zones of.")


def _loaded(model: Model | Any, engine: str | External, errors: ErrorCollector) -> AnyModel:
    return model if isinstance(model, AnyModel) else load_with(model, engine == "native", errors)


def _of_experiments(
    given: Mapping[str, Any],
    groups: list[Group],
    observations: Any,
    resources: Resources,
    engine: str | External,
    errors: ErrorCollector,
) -> Definition:
    check_names(given)
    models, alone, rows = {}, {}, {}
    for name, model in given.items():
        with errors.catching(), errors.within(place_of(name)):
            models[name] = _loaded(model, engine, errors)
    table = None
    with errors.catching():
        table = observations_of(observations, list(given), errors)
    if table is None or len(models) < len(given):
        errors.stop_if_any()
    assert table is not None
    reasons = [
        _reasons(model, table[table["experiment"] == name]) for name, model in models.items()
    ]
    table, skipped = split_off(table, pd.concat(reasons).sort_index())
    if idle := set(models) - set(table["experiment"]):
        raise InputError(
            f"Every observation of the experiment '{min(idle)}' lies outside its model."
        )
    workers = min(resources.threads, len(models))
    share = Resources(
        resources.threads // workers, resources.memory / len(models), resources.solver
    )
    for name, own in groups_of(groups, models, errors).items():
        rows[name] = np.flatnonzero(table["experiment"] == name)
        with errors.catching(), errors.within(place_of(name)):
            its_table = table.iloc[rows[name]].reset_index(drop=True)
            alone[name] = _of_one_model(models[name], own, its_table, share, engine, errors)
    errors.stop_if_any()
    space, columns = shared_space(alone, [group.name for group in groups])
    experiments, members = [], dict[str, list[int]]()
    for (name, each), where in zip(alone.items(), columns, strict=True):
        experiments.append(Experiment(name, each.forward, rows[name], where))
        for group, indices in each.members.items():
            members[group] = sorted({*members.get(group, ()), *where[indices].tolist()})
    return Definition(
        ExperimentsForward(experiments, len(space.names), workers),
        space,
        joined_table(alone, rows),
        resources.threads,
        resources.memory,
        members=members,
        inputs=[path for each in alone.values() for path in each.inputs],
        skipped=skipped,
    )


def _inputs(model: AnyModel, groups: list[Group], table: pd.DataFrame) -> list[Path]:
    files = [*table["file"].unique()]
    files += [getattr(group, key, None) for group in groups for key in ("zones", "points")]
    given = [Path(file).resolve() for file in files if isinstance(file, str | os.PathLike)]
    return [*given, *model.source.paths]


def _of_one_model(
    model: AnyModel,
    groups: list[Group],
    table: pd.DataFrame,
    resources: Resources,
    engine: str | External,
    errors: ErrorCollector,
) -> Definition:
    forward: Forward
    if isinstance(model, SoilSection):
        if engine != "native":
            raise InputError("MODFLOW cannot run a section of soil. Use the native engine.")
        space, layouts = lay_out(model, groups, partial(_no_wells, errors), errors)
        of_soil = SoilObserver(model, table)
        core = SoilEngine(model, adjust(model, layouts), of_soil.flows, of_soil.probes)
        core.check(space.start(None), InputError)
        forward = SoilForward(core, of_soil, space, resources)
    else:
        observer = Observer(model, table, errors)
        wells = cache(partial(_nearest_wells, model, table, errors))
        space, layouts = lay_out(model, groups, wells, errors, resources.threads)
        adjustments, table = adjust(model, layouts), observer.table
        space = narrowed(space, model, layouts)
        if "objective" in table:
            storage = cell_storage(model, adjustments.changes(space.start(None)))
            table = weigh_by_storage(model, table, storage)
        if engine == "native":
            forward = ModelForward(Engine(model, adjustments, observer.flows), observer, resources)
        else:
            settings = engine if isinstance(engine, External) else External()
            forward = ExternalForward(
                model, adjustments, observer, space, settings, resources.threads
            )
    members = {layout.group.name: list(layout.parameters) for layout in layouts}
    inputs = _inputs(model, groups, table)
    return Definition(
        forward, space, table, resources.threads, resources.memory, layouts, members, inputs
    )


def _nearest_wells(model: Model, table: pd.DataFrame, errors: ErrorCollector) -> NDArray[Any]:
    errors.stop_if_any()
    return ObservationWells(model, table).labels()


def define_on_function(
    function: Callable[[Floats], ArrayLike],
    initial: ArrayLike,
    observed: ArrayLike,
    sigma: ArrayLike,
    bounds: Any,
    jacobian: Callable[[Floats], ArrayLike] | None,
    names: Sequence[str] | None,
    prior_sigma: ArrayLike | None,
) -> Definition:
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
    return Definition(forward, space, table, Resources.of().threads)
