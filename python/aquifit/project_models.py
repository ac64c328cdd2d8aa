"""What a project file says of its models: `model`, [section] and [experiments]."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .errors import InputError
from .experiments import naming
from .models.model import Model
from .models.soil.files import read_section, read_section_file
from .modflow import load

MODEL_KEYS = ("model", "section", "experiments")
# A MODFLOW model is still a path, as it takes a while to load.
Models = Path | Model | dict[str, Path | Model]


def read_models(document: dict[str, Any], path: Path, locate: Callable[[Any, str], Path]) -> Models:
    """`locate` makes a path of a value. An experiment's table adds to [section], or overrides it."""

    def named(value: Any, where: str) -> Path | Model:
        file = locate(value, where)
        return read_section_file(file) if file.suffix.lower() == ".toml" else file

    if "model" in document:
        if other := [key for key in MODEL_KEYS[1:] if key in document]:
            raise InputError(f"{path} has both model and [{other[0]}]. Give one of them.")
        return named(document["model"], f"{path}: model")
    if not any(key in document for key in MODEL_KEYS):
        raise InputError(f"{path}: the key 'model' is missing.")
    common, experiments = document.get("section", {}), document.get("experiments")
    if experiments is None or not isinstance(common, dict):
        return read_section(common, path, f"{path}, [section]")
    if not isinstance(experiments, dict):
        raise InputError(f"{path}: experiments must be a table, written [experiments].")
    return {
        name: read_section(common | each, path, f"{path}, [experiments.{name}]")
        if isinstance(each, dict)
        else named(each, f"{path}, [experiments]: {name}")
        for name, each in experiments.items()
    }


def load_models(models: Models, strict: bool) -> Model | dict[str, Model]:
    def loaded(model: Path | Model) -> Model:
        return load(model, strict=strict) if isinstance(model, Path) else model

    if not isinstance(models, dict):
        return loaded(models)
    found = {}
    for name, each in models.items():
        with naming(name):
            found[name] = loaded(each)
    return found
