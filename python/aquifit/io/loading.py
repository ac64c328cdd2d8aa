"""Finding out what kind of model the user has, and reading it."""

import datetime
import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._util.collector import ErrorCollector, collecting
from ..errors import InputError, UnsupportedError
from ..model.model import Model
from .files import SIMULATION, InputFiles
from .lines import File
from .mf6.read import read_model
from .mf6.rules import older_releases
from .mf6.source import Modflow6Source
from .mf2005.names import mf2005_references
from .mf2005.read import read_mf2005_model
from .objects import files_of_object
from .placing import PLACING, place
from .text import no_such_file, read_bytes

log = logging.getLogger("aquifit")


def load(
    source: str | os.PathLike[str] | Any,
    strict: bool = True,
    *,
    origin: Sequence[float] | None = None,
    rotation: float | None = None,
    start_date: str | datetime.date | None = None,
    time_units: str | None = None,
) -> Model:
    """Read a MODFLOW 6, MODFLOW-2005 or MODFLOW-NWT model. No file is changed.

    >>> aquifit.load("model").grid.shape
    (1, 20, 30)

    Args:
        source: a folder, a name file or a FloPy object.
        strict: whether to refuse a model that only the external engine can run.
        origin: x and y of the grid's lower left corner. Like the next three, it is for a model
            that does not say so itself, and replaces what one does say.
        rotation: of the grid around that corner, in degrees counterclockwise.
        start_date: as in "2020-03-31".
        time_units: "seconds", "minutes", "hours", "days" or "years".

    Raises:
        InputError: for errors in the input.
        UnsupportedError: with `strict`, naming all packages and options that change the flow but
            cannot be simulated.
    """
    with collecting() as errors:
        given = origin, rotation, start_date, time_units
        model = load_with(source, strict, errors, **dict(zip(PLACING, given, strict=True)))
    return model


def load_with(source: Any, strict: bool, errors: ErrorCollector, **placing: Any) -> Model:
    """Do as `load`, but record a refusal and return the model, so that the rest can be checked."""
    is_path = isinstance(source, str | os.PathLike)
    files = _files_of_path(Path(source)) if is_path else files_of_object(source)
    model = (read_model if files.main == SIMULATION else read_mf2005_model)(files)
    place(model, placing)
    if strict and model.source.refusal:
        errors.add(UnsupportedError(model.source.refusal))
        return model
    if strict and model.source.ignored:
        log.info("Ignored, as it does not change the flow: %s.", ", ".join(model.source.ignored))
    if strict and isinstance(model.source, Modflow6Source):
        for warning in older_releases(model, model.source.packages):
            log.warning("%s", warning)
    return model


def _is_mf2005(path: Path) -> bool:
    text = File(read_bytes(path, "The model"), str(path), "names").text
    return bool(re.search(r"(?im)(?:^|\r)[ \t]*BAS6?[ \t,]+\d+[ \t,]", text))


def _files_of_path(path: Path) -> InputFiles:
    if not path.exists():
        raise no_such_file(path, "The model")
    if path.is_dir():
        names = sorted(
            p for p in path.iterdir() if p.suffix.lower() in (".nam", ".mfn") and p.is_file()
        )
        found = [p for p in names if p.name.lower() == SIMULATION][-1:] or list(
            filter(_is_mf2005, names)
        )
        if not found:
            raise InputError(
                f"The folder {path} has no {SIMULATION}, and no MODFLOW-2005 name file."
            )
        if len(found) > 1:
            listing = ", ".join(p.name for p in found)
            raise InputError(
                f"The folder {path} has several name files. Load one of them: {listing}."
            )
        path = found[0]
    return InputFiles(path, path.name, mf2005_references) if _is_mf2005(path) else InputFiles(path)
