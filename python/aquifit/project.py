"""The project file, which says in TOML what the Python classes can."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from .arrays import is_number, is_whole
from .errors import InputError, choices
from .methods import Method, method_of
from .modflow.external import External
from .observations.table import COLUMNS, read_observations
from .parameters import Zones
from .text import read_text

FORMAT_VERSION = 1
_KEYS = ("version", "model", "engine", "external", "observations", "parameters", "solve")
ENGINES = ("native", "external")
_RESOURCES = ("threads", "memory", "solver")
_ZONE_KEYWORDS = ("boundnames", "layers", "wells")


@dataclass(frozen=True, eq=False)
class Project:
    model: Path
    observations: list[pd.DataFrame]
    parameters: list[Zones]
    method: Method
    max_iterations: int | None
    resources: dict[str, Any]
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
    return Project(
        _path(folder, document["model"], f"{path}: model"),
        [_observations(folder, *each) for each in _tables(document, "observations", path)],
        [_zones(folder, *each) for each in _tables(document, "parameters", path)],
        _method(solve, f"{path}, [solve]"),
        solve.get("max_iterations"),
        {key: solve[key] for key in _RESOURCES if key in solve},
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
    tables = document[key]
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
    _check_keys(table, ("file", *COLUMNS), ("file",), where)
    columns = {key: value for key, value in table.items() if key != "file"}
    return read_observations(_path(folder, table["file"], f"{where}: file"), **columns)


def _zones(folder: Path, table: dict[str, Any], where: str) -> Zones:
    _check_keys(table, [field.name for field in fields(Zones)], ("name", "target"), where)
    for key in ("initial", "bounds", "prior_sigma"):
        if not _numeric(table.get(key, 0)):
            raise InputError(f"{where}: {key} takes numbers, not {table[key]!r}.")
    zones = table.get("zones")
    if isinstance(zones, str) and zones.lower() not in _ZONE_KEYWORDS:
        table = table | {"zones": _path(folder, zones, f"{where}: zones")}
    return Zones(**table)


def _numeric(value: Any) -> bool:
    return all(map(_numeric, value)) if isinstance(value, list) else is_number(value)


def _method(solve: dict[str, Any], where: str) -> Method:
    try:
        kind = type(method_of(solve.get("method", "lm")))
        options = [field.name for field in fields(kind)]
        method = kind(**{key: value for key, value in solve.items() if key in options})
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    _check_keys(solve, ["method", "max_iterations", *_RESOURCES, *options], (), where)
    return method
