"""What a project file says of its models: `model`, [section] and [experiments]."""

from pathlib import Path
from typing import Any

from .._util.collector import each_sound, stop_at_faults
from ..engines.experiments import naming
from ..errors import InputError
from ..io.loading import load
from ..io.toml_tables import path_of
from ..soil.files import overridden
from ..soil.section import AnyModel, read_section, read_section_file

MODEL_KEYS = ("model", "section", "experiments")


def read_models(
    document: dict[str, Any], path: Path, strict: bool
) -> AnyModel | dict[str, AnyModel]:
    """An experiment's table adds to [section], or overrides it."""

    def named(value: Any, where: str) -> AnyModel:
        file = path_of(path.parent, value, where)
        return read_section_file(file) if file.suffix.lower() == ".toml" else load(file, strict)

    def experiment(name: str, given: Any) -> tuple[str, AnyModel]:
        if isinstance(given, dict):
            table = overridden(common, given)
            return name, read_section(table, path, f"{path}, [experiments.{name}]")
        with naming(name):
            return name, named(given, f"{path}, [experiments]: {name}")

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
    if len(found := dict(each_sound(experiment, experiments.items()))) < len(experiments):
        stop_at_faults()
    return found
