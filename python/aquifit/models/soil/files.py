"""Sections in TOML: the table [section] of a project file, or of a file of its own."""

import json
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import is_whole, require_count
from ...errors import InputError, choices
from ...text import read_text
from .boundaries import BY_LABEL, Boundary
from .section import SoilSection
from .soils import Soil

FORMAT_VERSION = 1
_KEYS = (
    *("dx", "dz", "soil", "soils", "zones", "initial_pressure", "water_table", "times"),
    *("boundaries", "width", "tolerance", "max_step"),
)


@contextmanager
def _within(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _checked(table: Any, known: Collection[str], required: Collection[str]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"it must be a table, not {table!r}.")
    if unknown := [key for key in table if key not in known]:
        raise InputError(f"unknown key '{unknown[0]}'. {choices(unknown[0], known)}")
    if missing := [key for key in required if key not in table]:
        raise InputError(f"the key '{missing[0]}' is missing.")
    return dict(table)


def _made(kind: Any, table: Any, **defaults: Any) -> Any:
    required = [f.name for f in fields(kind) if f.default is MISSING and f.name not in defaults]
    return kind(**defaults | _checked(table, [f.name for f in fields(kind)], required))


def read_section_file(path: Path) -> SoilSection:
    try:
        document = tomllib.loads(read_text(path, "The section's file"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    version = document.get("version", FORMAT_VERSION)
    if not is_whole(version) or version != FORMAT_VERSION:
        raise InputError(
            f"{path} has the version {version!r}; this aquifit reads {FORMAT_VERSION}."
        )
    if "section" not in document:
        raise InputError(f"{path} has no table [section].")
    return read_section(document["section"], path, f"{path}, [section]")


def read_section(table: Any, path: Path, where: str) -> SoilSection:
    """Make a section from its table in the file at `path`."""
    inputs = [path]

    def array(value: Any, key: str) -> Any:
        if not isinstance(value, str):
            return _repeated(value, key)
        inputs.append(path.parent / value.replace("\\", "/"))
        return _read_array(inputs[-1], key)

    with _within(where):
        given = _checked(table, _KEYS, ("dx", "dz", "times"))
        if ("soil" in given) == ("soils" in given):
            raise InputError("give either the table soil, or soils with a table for each.")
        soils = given.pop("soils") if "soils" in given else {"soil": given["soil"]}
        given["soil"] = {}
        for name, each in _checked(soils, soils, ()).items():
            with _within(f"the soil '{name}'"):
                given["soil"][name] = _made(Soil, each, kv=None)
        for key in {"dx", "dz", "times", "zones", "initial_pressure"} & set(given):
            given[key] = array(given[key], key)
        tables, given["boundaries"] = given.get("boundaries", []), []
        for i, each in enumerate(tables if isinstance(tables, list) else [tables], 1):
            with _within(f"boundary number {i}"):
                given["boundaries"].append(_boundary(each, array))
        section = SoilSection(**given)
    section.source.paths += [each.resolve() for each in inputs]
    return section


def _boundary(table: Any, array: Any) -> Boundary:
    given = _checked(table, table, ("type",))
    label = given.pop("type")
    if not isinstance(label, str) or label not in BY_LABEL:
        raise InputError(f"unknown type {label!r}. {choices(str(label), BY_LABEL)}")
    series = {
        key: array(given[key], key) for key in ("times", *BY_LABEL[label].values) if key in given
    }
    return _made(BY_LABEL[label], given | series)


def _repeated(value: Any, key: str) -> Any:
    """Write out each {value = ..., count = ...}, and each {step = ..., count = ...} of a series."""
    if not isinstance(value, list | dict):
        return value
    values: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        if not isinstance(item, dict):
            values.append(_repeated(item, key))
            continue
        with _within(key):
            name = "step" if "step" in item else "value"
            require_count(_checked(item, (name, "count"), (name, "count"))["count"], "count", 1)
            if name == "value":
                values += [_repeated(item[name], key)] * item["count"]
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


def write_section_file(section: SoilSection, path: Path) -> Path:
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
