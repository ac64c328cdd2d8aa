"""What is stored of a calibration: its checkpoint, its tables, and how it was made."""

import json
import logging
import os
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import require_switch
from ..engines.definition import Definition
from ..errors import InputError
from ..io.output_files import protect
from ..io.output_folder import digest
from ..io.store import State, Store
from ..methods.objective import Method

log = logging.getLogger("aquifit")


def check_running(progress: object, checkpoint: object, resume: object) -> None:
    """Check the arguments that calibration and sampling share."""
    if not (progress is None or callable(progress)):
        raise InputError(f"progress must be a function, such as print, not {progress!r}.")
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be the path of a file, not {checkpoint!r}.")
    require_switch(resume, "resume")
    if resume and checkpoint is None:
        raise InputError("resume needs the checkpoint to go on from.")


def open_checkpoint(
    path: Path, definition: Definition, settings: Any, resume: bool
) -> tuple[Callable[[State], None], State]:
    """Return the function that saves a state, and the state to go on from."""
    protect(definition.inputs, [path])
    store = Store(path, "calibration state", 1, definition.fingerprint(settings))
    if resume and not path.exists():
        log.warning("There is nothing to resume at %s, so the calibration starts afresh.", path)
    return store.save, store.load() if resume and path.exists() else {}


def pack(name: str, table: pd.DataFrame) -> State:
    """Return a table as arrays.

    Text is stored as its different values, and a number for each row.
    """
    index = table.index.name
    table, state, texts = table.reset_index(drop=index is None), {}, {}
    for i, (heading, column) in enumerate(table.items()):
        values = column.to_numpy()
        if values.dtype == object:
            values, found = pd.factorize(column)
            texts[heading] = found.tolist()
        state[f"{name}.{i}"] = values
    return state | {name: {"index": index, "columns": list(table), "texts": texts}}


def unpack(name: str, state: State) -> pd.DataFrame:
    about, columns = state[name], {}
    for i, heading in enumerate(about["columns"]):
        values = state[f"{name}.{i}"]
        if heading in about["texts"]:
            values = np.array([*about["texts"][heading], np.nan], object)[values]
        columns[heading] = values
    table = pd.DataFrame(columns)
    return table.set_index(about["index"]) if about["index"] else table


def provenance(definition: Definition, method: Method, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the record of what a calibration was given.

    `inputs` has the SHA-256 of each file, as it is on disk when the calibration starts.
    """
    settings = {"method": method.name, **asdict(method), **settings, "threads": definition.threads}
    return {
        "version": version("aquifit"),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": json.loads(json.dumps(settings, default=lambda number: number.tolist())),
        "seed": settings.get("seed"),
        "inputs": {str(path): digest(path) for path in definition.inputs if path.is_file()},
    }
