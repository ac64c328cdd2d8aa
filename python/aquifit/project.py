"""The project file, which says in TOML what the Python classes can."""

import tomllib
from collections.abc import Collection
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from .arrays import is_number, is_whole
from .assembly import ENGINES
from .errors import InputError, choices
from .methods import Method, method_of
from .modflow.external import External
from .observations.error_models import ErrorModel
from .observations.table import COLUMNS, SETTINGS, read_observations
from .parameters import (
    Cells,
    Group,
    LinearConstraint,
    PilotPoints,
    Variogram,
    VolumeConstraint,
    Zones,
)
from .parameters.zones import KEYWORDS
from .text import read_text

FORMAT_VERSION = 1
_KEYS = (
    "version",
    "model",
    "engine",
    "external",
    "observations",
    "parameters",
    "constraints",
    "errors",
    "balance",
    "solve",
)
_SOLVE_OPTIONS = ("threads", "memory", "solver", "target_phi")
_GROUPS = {"zones": Zones, "pilot_points": PilotPoints, "cells": Cells}


@dataclass(frozen=True, eq=False)
class Project:
    model: Path
    observations: list[pd.DataFrame]
    parameters: list[Group]
    method: Method
    max_iterations: int | None
    options: dict[str, Any]  # further keywords of Problem
    engine: str | External


def read_project(path: Path) -> Project:
    try:
        document = tomllib.loads(read_text(path, "The project file"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    version = document.get("version", FORMAT_VERSION)
    if not is_whole(version) or version != FORMAT_VERSION:
        raise InputError(
            f"{path} has the version {version!r}; this aquifit reads {FORMAT_VERSION}."
        )
    _check_keys(document, _KEYS, ("model", "observations", "parameters"), f"{path}")
    engine = document.get("engine", "native")
    if engine not in ENGINES:
        raise InputError(f"{path}: unknown engine {engine!r}. {choices(str(engine), ENGINES)}")
    external = _external(path.parent, document.get("external", {}), f"{path}, [external]")

    folder = path.parent
    solve = document.get("solve", {})
    if not isinstance(solve, dict):
        raise InputError(f"{path}: solve must be a table, written [solve].")
    options = {key: solve[key] for key in _SOLVE_OPTIONS if key in solve}
    options["constraints"] = [_constraint(*each) for each in _tables(document, "constraints", path)]
    options["errors"] = [_build(ErrorModel, *each) for each in _tables(document, "errors", path)]
    options["balance"] = document.get("balance")
    return Project(
        _path(folder, document["model"], f"{path}: model"),
        [_observations(folder, *each) for each in _tables(document, "observations", path)],
        [_group(folder, *each) for each in _tables(document, "parameters", path)],
        _method(solve, f"{path}, [solve]"),
        solve.get("max_iterations"),
        options,
        external if engine == "external" else engine,
    )


def _check_keys(
    table: dict[str, Any], known: Collection[str], required: Collection[str], where: str
) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{where}: unknown key '{key}'. {choices(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"{where}: the key '{key}' is missing.")


def _tables(document: dict[str, Any], key: str, path: Path) -> list[tuple[dict[str, Any], str]]:
    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: each entry of {key} is a table under the heading [[{key}]].")
    return [(table, f"{path}, [[{key}]] number {i}") for i, table in enumerate(tables, 1)]


def _path(folder: Path, value: Any, what: str) -> Path:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"{what} must be a path in quotes, not {value!r}.")
    return folder / value.replace("\\", "/")


def _external(folder: Path, table: Any, where: str) -> External:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table.")
    _check_keys(table, [f.name for f in fields(External) if f.name != "executor"], (), where)
    paths = {
        key: _path(folder, table[key], f"{where}: {key}")
        for key in ("executable", "scratch")
        if key in table
    }
    if (
        "executable" in paths
        and paths["executable"].name == table["executable"]
        and not paths["executable"].is_file()
    ):
        del paths["executable"]  # a bare name, to be found on PATH
    given: dict[str, Any] = table | {key: path.absolute() for key, path in paths.items()}
    try:
        return External(**given)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _observations(folder: Path, table: dict[str, Any], where: str) -> pd.DataFrame:
    _check_keys(table, ("file", *COLUMNS, *SETTINGS), ("file",), where)
    columns = {key: value for key, value in table.items() if key != "file"}
    if "locations" in table:
        columns["locations"] = _path(folder, table["locations"], f"{where}: locations")
    return read_observations(_path(folder, table["file"], f"{where}: file"), **columns)


def _build(kind: Any, table: Any, where: str) -> Any:
    """Make a dataclass from a table of its fields."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table.")
    known = [field for field in fields(kind) if field.init]
    required = [f.name for f in known if f.default is MISSING and f.default_factory is MISSING]
    _check_keys(table, [field.name for field in known], required, where)
    try:
        return kind(**table)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _constraint(table: dict[str, Any], where: str) -> LinearConstraint | VolumeConstraint:
    return _build(VolumeConstraint if "groups" in table else LinearConstraint, table, where)


def _group(folder: Path, table: dict[str, Any], where: str) -> Group:
    table = dict(table)
    kind = table.pop("type", "pilot_points" if {"points", "spacing"} & set(table) else "zones")
    if not isinstance(kind, str) or kind not in _GROUPS:
        raise InputError(f"{where}: unknown type {kind!r}. {choices(str(kind), _GROUPS)}")
    for key in ("initial", "bounds", "prior_sigma"):
        if not _numeric(table.get(key, 0)):
            raise InputError(f"{where}: {key} takes numbers, not {table[key]!r}.")
    for key in ("zones", "points"):
        if isinstance(table.get(key), str) and table[key].lower() not in KEYWORDS:
            table[key] = _path(folder, table[key], f"{where}: {key}")
    if "variogram" in table:
        table["variogram"] = _build(Variogram, table["variogram"], f"{where}: variogram")
    return _build(_GROUPS[kind], table, where)


def _numeric(value: Any) -> bool:
    return all(map(_numeric, value)) if isinstance(value, list) else is_number(value)


def _method(solve: dict[str, Any], where: str) -> Method:
    try:
        kind = type(method_of(solve.get("method", "lm")))
        options = [field.name for field in fields(kind)]
        method = kind(**{key: value for key, value in solve.items() if key in options})
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    _check_keys(solve, ["method", "max_iterations", *_SOLVE_OPTIONS, *options], (), where)
    return method
