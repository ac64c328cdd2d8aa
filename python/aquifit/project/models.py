"""What a project file says of its models: `model`, [section] and [experiments]."""

from pathlib import Path
from typing import Any

from .._util.collector import ErrorCollector
from ..engines.experiments import place_of
from ..errors import InputError
from ..io.loading import load_with
from ..io.placing import PLACING
from ..io.toml_tables import path_of
from ..soil.files import overridden
from ..soil.section import AnyModel, read_section, read_section_file

MODEL_KEYS = ("model", "section", "experiments")


def read_models(
    document: dict[str, Any], path: Path, strict: bool, errors: ErrorCollector
) -> AnyModel | dict[str, AnyModel]:
    """Read a project's models. An experiment's table adds to [section], or overrides it."""

    placing = {key: document[key] for key in PLACING if key in document}
    if placing and ("section" in document or str(document.get("model")).lower().endswith(".toml")):
        raise InputError(f"{path}: {next(iter(placing))} is for MODFLOW models, and not for soil.")

    def named(value: Any, where: str) -> AnyModel:
        file = path_of(path.parent, value, where)
        if file.suffix.lower() == ".toml":
            return read_section_file(file, errors)
        return load_with(file, strict, errors, **placing)

    def experiment(name: str, given: Any) -> tuple[str, AnyModel]:
        if isinstance(given, dict):
            table = overridden(common, given)
            return name, read_section(table, path, f"{path}, [experiments.{name}]", errors)
        with errors.within(place_of(name)):
            return name, named(given, f"{path}, [experiments]: {name}")

    if "model" in document:
        if other := [key for key in MODEL_KEYS[1:] if key in document]:
            raise InputError(f"{path} has both model and [{other[0]}]. Give one of them.")
        return named(document["model"], f"{path}: model")
    if not any(key in document for key in MODEL_KEYS):
        raise InputError(f"{path}: the key 'model' is missing.")
    common, experiments = document.get("section", {}), document.get("experiments")
    if experiments is None or not isinstance(common, dict):
        return read_section(common, path, f"{path}, [section]", errors)
    if not isinstance(experiments, dict):
        raise InputError(f"{path}: experiments must be a table, written [experiments].")
    if len(found := dict(errors.map(experiment, experiments, experiments.values()))) < len(
        experiments
    ):
        errors.stop_if_any()
    return found
