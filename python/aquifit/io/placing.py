"""The settings that say where and when a model lies, for one whose files do not."""

import datetime
from typing import Any

import numpy as np

from .._util.arrays import is_number
from ..errors import InputError, choices
from ..model.model import Model
from ..model.timing import SECONDS
from .dates import parse_dates
from .mf6.source import FileSource

PLACING = ("origin", "rotation", "start_date", "time_units")


def place(model: Model, settings: dict[str, Any]) -> None:
    """Give a model that has just been read those of the settings that are not None."""
    given = {key: _checked(key, value) for key, value in settings.items() if value is not None}
    grid, timing = model.grid, model.timing
    grid.origin, grid.rotation = (
        given.get("origin", grid.origin),
        given.get("rotation", grid.rotation),
    )
    timing.start_date = given.get("start_date", timing.start_date)
    timing.units = given.get("time_units", timing.units)
    assert isinstance(model.source, FileSource)
    model.source.settings = dict(sorted(given.items()))


def _checked(key: str, value: Any) -> Any:
    if key == "origin":
        pair = list(value) if isinstance(value, list | tuple | np.ndarray) else []
        if len(pair) != 2 or not all(is_number(each) and np.isfinite(each) for each in pair):
            raise InputError(f"origin must be [x, y] of the lower left corner, not {value!r}.")
        return float(pair[0]), float(pair[1])
    if key == "rotation":
        if not (is_number(value) and np.isfinite(value)):
            raise InputError(f"rotation must be degrees counterclockwise, not {value!r}.")
        return float(value)
    text = value.isoformat() if isinstance(value, datetime.date) else str(value).strip()
    if key == "time_units":
        if text.lower() not in SECONDS:
            raise InputError(f"unknown time_units '{text}'. {choices(text, SECONDS)}")
        return text.lower()
    (start,), (unclear,) = parse_dates([text])
    if np.isnat(start) or unclear:
        raise InputError(f"start_date must be written as 2020-03-31, not '{text}'.")
    return text
