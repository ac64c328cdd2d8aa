"""Sections in TOML: the table [section] of a project file, or of a file of its own."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._util.arrays import require_count
from .._util.collector import ErrorCollector
from .._util.resources import require_within
from ..errors import InputError, choices
from ..io.text import read_text
from ..io.toml_tables import as_table, built, check_version, checked, path_of, read_toml
from .boundaries import BY_LABEL, Boundary
from .domain import SoilDomain
from .soils import Soil

FORMAT_VERSION = 1
_KEYS = (
    *("dx", "dz", "soil", "soils", "zones", "initial_pressure", "water_table", "times"),
    *("boundaries", "width", "tolerance", "max_step", "step_times"),
)
_ALTERNATIVES = {"soil", "soils"}, {"initial_pressure", "water_table"}, {"max_step", "step_times"}


def overridden(common: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Return an experiment's table. Each of its keys replaces the same, or its alternative."""
    replaced = {key for keys in _ALTERNATIVES if keys & set(own) for key in keys}
    return {key: value for key, value in common.items() if key not in replaced} | own


def read_section_table(path: Path) -> Any:
    """Return the table [section] of a file."""
    document = read_toml(path)
    check_version(document, path, FORMAT_VERSION)
    if "section" not in document:
        raise InputError(f"{path} has no table [section].")
    return document["section"]


def read_settings(
    table: Any, path: Path, errors: ErrorCollector
) -> tuple[dict[str, Any], list[Path]]:
    """Return a section's arguments from its table in the file at `path`, and the files read."""
    inputs = [path]

    def array(value: Any, key: str) -> Any:
        if not isinstance(value, str):
            return _repeated(value, key, errors)
        inputs.append(path_of(path.parent, value, key))
        return _read_array(inputs[-1], key)

    given = checked(table, _KEYS, errors, ("dx", "dz", "times"))
    if ("soil" in given) == ("soils" in given):
        raise InputError("give either the table soil, or soils with a table for each.")
    soils = given.pop("soils") if "soils" in given else {"soil": given["soil"]}
    given["soil"] = {}
    with errors.within("soils"):
        soils = as_table(soils)
    for name, each in soils.items():
        with errors.within(f"the soil '{name}'"):
            given["soil"][name] = built(Soil, each, errors, kv=None)
    for key in {"dx", "dz", "times", "step_times", "zones", "initial_pressure"} & set(given):
        given[key] = array(given[key], key)
    tables, given["boundaries"] = given.get("boundaries", []), []
    for i, each in enumerate(tables if isinstance(tables, list) else [tables], 1):
        with errors.within(f"boundary number {i}"):
            given["boundaries"].append(_boundary(each, array, errors))
    return given, inputs


def _boundary(table: Any, array: Any, errors: ErrorCollector) -> Boundary:
    given = checked(table, table, errors, ("type",))
    label = given.pop("type")
    if not isinstance(label, str) or label not in BY_LABEL:
        raise InputError(f"unknown type {label!r}. {choices(str(label), BY_LABEL)}")
    series = {
        key: array(given[key], key) for key in ("times", *BY_LABEL[label].values) if key in given
    }
    return built(BY_LABEL[label], given | series, errors)


def _repeated(value: Any, key: str, errors: ErrorCollector) -> Any:
    """Write out each {value = ..., count = ...}, and each {step = ..., count = ...} of a series."""
    if not isinstance(value, list | dict):
        return value
    values: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        if not isinstance(item, dict):
            values.append(_repeated(item, key, errors))
            continue
        with errors.within(key):
            name = "step" if "step" in item else "value"
            item = checked(item, (name, "count"), errors, (name, "count"))
            require_count(item["count"], "count", 1)
            require_within(len(values) + item["count"], "rows", "It")
            if name == "value":
                values += [_repeated(item[name], key, errors)] * item["count"]
                continue
            try:
                steps = float(item[name]) * np.arange(1, item["count"] + 1)
                values += (steps + float(values[-1] if values else 0)).tolist()
            except (TypeError, ValueError):
                raise InputError("step, and what comes before it, must be numbers.") from None
    return values


def _read_array(path: Path, key: str) -> Any:
    lines = read_text(path, f"The file of {key}").split("\n")
    rows = [row for line in lines if (row := line.partition("#")[0].replace(",", " ").split())]
    if len(set(map(len, rows))) != 1:
        raise InputError(f"{path} must be a table whose lines all have as many values.")
    table = np.array(rows)
    try:
        table = table.astype(float)
    except ValueError as error:
        if key != "zones":
            raise InputError(f"{path} must hold numbers ({error}).") from None
    return table.ravel() if 1 in table.shape else table


def write_section_file(section: SoilDomain, path: Path) -> Path:
    settings = section.settings()
    soils, boundaries = settings.pop("soil"), settings.pop("boundaries")
    for key in ("zones", "initial_pressure"):
        if not np.ptp(settings[key], axis=1).any():
            settings[key] = settings[key][:, 0]
    tables = [("[section]", settings)]
    tables += [(f"[section.soils.{_toml(name)}]", vars(soil)) for name, soil in soils.items()]
    tables += [("[[section.boundaries]]", {"type": b.label, **vars(b)}) for b in boundaries]
    lines = [f"version = {FORMAT_VERSION}"]
    for heading, table in tables:
        lines += ["", heading, *(f"{k} = {_toml(v)}" for k, v in table.items() if v is not None)]
    try:
        path.write_text("\n".join([*lines, ""]), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}.") from None
    return path


def _toml(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    array = np.asarray(value)
    array = array if array.dtype.kind == "i" else array.astype(float)
    if array.ndim > 1:
        return "[\n" + "".join(f"  {row},\n" for row in array.tolist()) + "]"
    if array.size > 3 and (array == array[0]).all():
        return f"{{ value = {array[0].item()!r}, count = {array.size} }}"
    return repr(array.tolist())
