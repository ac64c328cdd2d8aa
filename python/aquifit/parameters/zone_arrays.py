"""Zone arrays, from files and from Python."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..models.grid import Grid
from ..text import read_text


def zones_by_cell(zones: Any, grid: Grid) -> Ints:
    """Return the zone of each active cell, from an array for one layer or for all."""
    if isinstance(zones, str | os.PathLike):
        what, values = f"the zone file {zones}", _read(Path(zones), grid)
    else:
        what = "the zone array"
        try:
            values = np.ma.filled(np.ma.asarray(zones, dtype=float), 0.0)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a rectangular array of whole numbers.") from None

    layers, plan = grid.layers, grid.shape[1:] or grid.shape
    shapes = [grid.shape, plan, (layers * plan[0], *plan[1:]), (layers, grid.per_layer)]
    shapes += [(grid.per_layer,), (layers * grid.per_layer,)]
    if _squeezed(values.shape) not in map(_squeezed, shapes):
        found = f"{values.size} values" if values.ndim == 1 else f"the shape {values.shape}"
        raise InputError(
            f"{what} has {found}, but the grid has {grid.describe_size()}. Give the shape "
            f"{tuple(plan)} for one layer ({grid.per_layer} values), or all layers in turn."
        )
    by_cell = values.ravel()[grid.nodes % values.size]
    wrong = ~((by_cell >= 0) & (by_cell < 2**53) & (by_cell == np.round(by_cell)))
    if wrong.any():
        cell = int(wrong.argmax())
        raise InputError(
            f"{what} has {by_cell[cell]:g} in {grid.describe_cell(cell)}. "
            "Zones are whole numbers from 1, and 0 leaves a cell alone."
        )
    return by_cell.astype(np.int64)


def _squeezed(shape: Any) -> tuple[int, ...]:
    return tuple(n for n in shape if n != 1)


def _read(path: Path, grid: Grid) -> Floats:
    rows = []
    for number, line in enumerate(read_text(path, "the zone file").split("\n"), 1):
        try:
            rows.append(np.array(re.sub(r'[,;"]', " ", line.partition("#")[0]).split(), float))
        except ValueError as error:
            raise InputError(f"{path}, line {number}: zones are whole numbers ({error}).") from None
    values, lengths = np.concatenate(rows), {len(row) for row in rows} - {0}
    # Long rows may be wrapped, but a table with rows and columns swapped must not pass for that.
    if len(grid.shape) == 3 and lengths == {grid.shape[1]}:
        return values.reshape(-1, grid.shape[1]) if grid.shape[1] > 1 else values
    return values
