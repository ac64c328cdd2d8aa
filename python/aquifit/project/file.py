"""The project file, which says in TOML what the Python classes can."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from .._util.arrays import is_number, require_count
from .._util.collector import ErrorCollector
from ..calibration.assembly import ENGINES
from ..calibration.sampling import sampler_of
from ..errors import InputError, choices
from ..io.external import External
from ..io.placing import PLACING
from ..io.toml_tables import as_table, built, check_version, checked, path_of, read_toml
from ..methods import Method, method_of
from ..methods.samplers.density import SamplingMethod
from ..observations.error_models import ErrorModel
from ..observations.table import COLUMNS, SETTINGS, observations_in
from ..parameters import (
    Cells,
    Group,
    LinearConstraint,
    PilotPoints,
    Variogram,
    VolumeConstraint,
    Zones,
)
from ..parameters.zones import KEYWORDS
from ..soil.section import AnyModel
from .models import MODEL_KEYS, read_models

FORMAT_VERSION = 1
_KEYS = (
    *("version", *MODEL_KEYS, *PLACING, "engine", "external", "observations", "parameters"),
    *("constraints", "errors", "balance", "solve", "sample"),
)
_SOLVE_OPTIONS = ("threads", "memory", "solver", "target_phi")
_GROUPS = {"zones": Zones, "pilot_points": PilotPoints, "cells": Cells}

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Project:
    model: AnyModel | dict[str, AnyModel]
    observations: list[pd.DataFrame]
    parameters: list[Group]
    method: Method
    max_iterations: int | None
    sampler: SamplingMethod | None
    options: dict[str, Any]  # further keywords of Problem
    engine: str | External


def read_project(path: Path, errors: ErrorCollector) -> Project:
    """Return what is valid in a project file, as long as its model is, and record the errors."""
    document, folder = read_toml(path), path.parent
    check_version(document, path, FORMAT_VERSION)
    with errors.within(path):
        document = checked(document, _KEYS, errors, ("observations", "parameters"))
    each = partial(_each, document, path, errors)

    engine: str | External = "native"
    model, solve, method, sampler = None, {}, method_of("lm"), None
    with errors.catching():
        engine = _engine(document, path, errors)
    with errors.catching():
        model = read_models(document, path, engine == "native", errors)
    tables = each("observations", partial(_table_settings, folder))
    observations = errors.map(
        lambda given: observations_in(given.pop("file"), errors, **given), tables
    )
    groups = each("parameters", partial(_group, folder))
    with errors.catching(), errors.within(f"{path}, [solve]"):
        solve = as_table(document.get("solve", {}))
        method = _method(solve, errors)
    with errors.catching(), errors.within(f"{path}, [sample]"):
        sampler = _sampler(document.get("sample", {}))
    options = {key: solve[key] for key in _SOLVE_OPTIONS if key in solve}
    options["constraints"] = each("constraints", _constraint)
    options["errors"] = each("errors", partial(built, ErrorModel))
    options["balance"] = document.get("balance")
    if model is None:
        errors.stop_if_any()
    assert model is not None
    limit = solve.get("max_iterations")
    return Project(model, observations, groups, method, limit, sampler, options, engine)


def _each(
    document: dict[str, Any],
    path: Path,
    errors: ErrorCollector,
    key: str,
    make: Callable[[Any, ErrorCollector], T],
) -> list[T]:
    """Return what each table under the heading [[key]] makes, if it is valid."""

    def placed(number: int, table: Any) -> T:
        with errors.within(f"{path}, [[{key}]] number {number}"):
            return make(table, errors)

    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: each entry of {key} is a table under the heading [[{key}]].")
    return errors.map(placed, count(1), tables)


def _engine(document: dict[str, Any], path: Path, errors: ErrorCollector) -> str | External:
    engine, folder = document.get("engine", "native"), path.parent
    if engine not in ENGINES:
        raise InputError(f"{path}: unknown engine {engine!r}. {choices(str(engine), ENGINES)}")
    with errors.within(f"{path}, [external]"):
        known = [field.name for field in fields(External) if field.name != "executor"]
        table = checked(document.get("external", {}), known, errors)
        for key in {"executable", "scratch"} & set(table):
            file = path_of(folder, table[key], key)
            on_path = key == "executable" and file.name == table[key] and not file.is_file()
            table[key] = table[key] if on_path else file.absolute()
        external = External(**table)
    return external if engine == "external" else engine


def _table_settings(folder: Path, table: dict[str, Any], errors: ErrorCollector) -> dict[str, Any]:
    """Return the file, and the keywords of read_observations."""
    given = checked(table, ("file", *COLUMNS, *SETTINGS), errors, ("file",))
    if "locations" in given:
        given["locations"] = path_of(folder, given["locations"], "locations")
    given["file"] = path_of(folder, given["file"], "file")
    return given


def _constraint(
    table: dict[str, Any], errors: ErrorCollector
) -> LinearConstraint | VolumeConstraint:
    return built(VolumeConstraint if "groups" in table else LinearConstraint, table, errors)


def _group(folder: Path, table: dict[str, Any], errors: ErrorCollector) -> Group:
    table = dict(table)
    kind = table.pop("type", "pilot_points" if {"points", "spacing"} & set(table) else "zones")
    if not isinstance(kind, str) or kind not in _GROUPS:
        raise InputError(f"unknown type {kind!r}. {choices(str(kind), _GROUPS)}")
    for key in ("initial", "bounds", "prior_sigma"):
        if not _numeric(table.get(key, 0)):
            raise InputError(f"{key} takes numbers, not {table[key]!r}.")
    for key in ("zones", "points"):
        if isinstance(table.get(key), str) and table[key].lower() not in KEYWORDS:
            table[key] = path_of(folder, table[key], key)
    if "variogram" in table:
        with errors.within("variogram"):
            table["variogram"] = built(Variogram, table["variogram"], errors)
    return built(_GROUPS[kind], table, errors)


def _numeric(value: Any) -> bool:
    return all(map(_numeric, value)) if isinstance(value, list) else is_number(value)


def _method(solve: dict[str, Any], errors: ErrorCollector) -> Method:
    kind = type(method_of(solve.get("method", "lm")))
    options = [field.name for field in fields(kind)]
    given = checked(solve, ["method", "max_iterations", *_SOLVE_OPTIONS, *options], errors)
    require_count(given.get("max_iterations", 0), "max_iterations", 0)
    return kind(**{key: value for key, value in given.items() if key in options})


def _sampler(table: Any) -> SamplingMethod | None:
    """Return the sampler that the options ask for.

    Each option belongs to one sampler. Without any, the problem's size decides.
    """
    options = as_table(table)
    return sampler_of(options.pop("method", None), options) if options else None
