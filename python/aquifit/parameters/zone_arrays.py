"""Zone arrays, from files and from Python."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Ints
from ..errors import InputError
from ..model.grid import Grid
from .zone_files import read_zones
from .zone_tables import zones_of_frame


def zones_by_cell(zones: Any, grid: Grid) -> Ints:
    """Return the zone of each active cell, from an array for one layer or for all."""
    if isinstance(zones, str | os.PathLike):
        what, values = f"the zone file {zones}", read_zones(Path(zones), grid)
    else:
        what = "the zone array"
        zones = zones_of_frame(zones, grid) if isinstance(zones, pd.DataFrame) else zones
        try:
            values = np.ma.filled(np.ma.asarray(zones, dtype=float), 0.0)
        except (TypeError, ValueError, OverflowError):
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
