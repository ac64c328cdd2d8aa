"""Volumes of water that follow from a model's input alone."""

import numpy as np

from .._util.arrays import Floats
from .adjustments import Changes
from .model import Model


def entry_volumes(model: Model, package: int, period: int) -> Floats:
    """Return what each entry of an RCH or WEL package adds in a period, as it is specified.

    MODFLOW drops what is given for a cell of constant head.
    """
    tables, timing = model.packages[package].tables, model.timing
    column = "q" if model.packages[package].kind == "wel" else "recharge"
    first = timing.first_step[period]
    fixed = np.zeros(model.grid.size, bool)
    for other in (other for other in model.packages if other.kind == "chd"):
        fixed[other.tables[first].cell] = True
    volumes = [
        tables[step].columns[column] * tables[step].scale * timing.length[step]
        for step in timing.steps_of(period)
    ]
    return np.sum(volumes, axis=0) * ~fixed[tables[first].cell]


def cell_storage(model: Model, changes: Changes) -> Floats:
    """Return the volume that each cell gains for a unit rise of its initial head."""
    aquifer, grid = model.aquifer, model.grid
    ss, sy = (aquifer.arrays.get(n, 0.0) * changes.arrays.get(n, 1.0) for n in ("ss", "sy"))
    confined = ss * (1 if aquifer.storage_coefficient else grid.top - grid.bottom)
    water_table = (aquifer.convertible != 0) & (model.initial_head <= grid.top)
    return grid.area * np.where(water_table, sy, confined)
